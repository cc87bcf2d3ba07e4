"""Finite-key length."""
