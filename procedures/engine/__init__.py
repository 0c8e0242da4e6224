"""Steps, prompts, limits, checkpoints and the safe state: what no script should have to write."""
