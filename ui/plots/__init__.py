"""Live plots. Items are made once and only given new data."""
