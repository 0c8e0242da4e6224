"""The physics behind the emulators. Nothing here uses a formula that is fitted to it."""
