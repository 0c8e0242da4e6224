"""Each emulator answers as its instrument does, and shares no code with its driver."""
