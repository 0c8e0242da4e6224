"""Whole pages, and the dialogs over them."""
