"""What procedures are built from: limits, motion, timed records, heating and load schedules."""
