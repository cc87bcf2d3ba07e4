"""Presets, stations, the detector table and the map, loaded with importlib.resources."""
