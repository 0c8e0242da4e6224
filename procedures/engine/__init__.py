"""Steps, prompts, limits, checkpoints, the control loop and the safe state.

It may import `drivers`, `logs` and `models`, but no experiment, block or catalogue.
"""
