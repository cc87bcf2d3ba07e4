"""Drills, branches and comparisons: runs made to be held against another."""
