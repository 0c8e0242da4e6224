"""The parts of the basket-release procedure: its recorder, calibration, trace checks and results."""
