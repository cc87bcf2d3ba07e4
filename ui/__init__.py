"""Panels, plots and editors. They draw immutable snapshots and emit intents."""
