"""Presets, loaded with importlib.resources."""
