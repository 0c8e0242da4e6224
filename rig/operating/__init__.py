"""What the operator's screen does, with no screen in it."""
