"""One module for each outside file format, and the run file."""
