"""From a bench file, or a simulated bench's name, to connected instruments."""
