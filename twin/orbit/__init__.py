"""Stations, trajectories and pass finding."""
