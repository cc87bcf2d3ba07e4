"""Sweeps, optimisation and the choice of a station: many real runs, in other processes."""
