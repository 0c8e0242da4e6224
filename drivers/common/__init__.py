"""What several drivers share above the wire."""
