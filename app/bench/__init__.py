"""Benchmarks. Each gives figures by name, which `figures.describe` puts into words."""
