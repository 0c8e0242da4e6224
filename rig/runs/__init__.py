"""A run's life as a process: start, detach, follow, stop and resume, singly, in sequence or under pytest.

It may import `rig.bench` and the packages below `rig`.
"""
