"""Wire protocols: framing, checksums and replies, apart from any one instrument."""
