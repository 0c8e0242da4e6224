"""The parts of the hinge fatigue test: its plan, its count, its specimen and the creep trend."""
