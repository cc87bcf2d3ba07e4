"""Blind, streaming clock recovery and sifting."""
