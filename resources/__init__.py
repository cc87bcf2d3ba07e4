"""Presets, stations and the map, loaded with importlib.resources."""
