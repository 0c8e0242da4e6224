"""The engine that runs a procedure, and one script for each experiment."""
