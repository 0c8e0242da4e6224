"""One module for each instrument or family, and the protocols that they share."""
