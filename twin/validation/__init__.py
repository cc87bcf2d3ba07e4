"""Our results against published ones, each with its spread over seeds and the reason for any difference."""
