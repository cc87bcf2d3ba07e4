"""Loss, background and time of flight along a pass."""
