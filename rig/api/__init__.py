"""The functions of `import rig`: run, read, fit, life, solve and compare, from checked arguments to a result.

It may import `rig.runs`, `rig.bench` and the packages below `rig`.
"""
