"""The figures that each source report prints. A module's `published()` yields them for `rig verify`."""
