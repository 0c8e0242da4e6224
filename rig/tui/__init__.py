"""The operator's screen: a thin shell over the same functions as the command line."""
