"""What procedures are built from: limits, motion, timed records and heating."""
