"""One script for each experiment, and the engine that runs it.

It may import `drivers` (but not the simulator), `logs` and `models`.
"""
