"""Entry point, command line, worker thread and wiring."""
