"""Runs and results as rows and charts, the same for the console, the TUI and reports."""
