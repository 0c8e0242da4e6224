"""The simulator sits behind the wire: emulators parse the drivers' bytes and act on a plant."""
