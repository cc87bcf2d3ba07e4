"""Docked panels of parameter editors."""
