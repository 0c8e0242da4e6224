"""Results as plain sections, tables and charts, built once for the command line, the TUI and reports.

Nothing here prints, draws or imports a front end.
"""
