"""Results as plain sections, tables and charts, built once for the command line, the TUI and reports.

It may import `rig.api` and what is below that. It neither prints nor draws.
"""
