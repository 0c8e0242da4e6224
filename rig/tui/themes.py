"""Colours. None of them carries a meaning that a word or a sign does not carry too."""

from textual.theme import Theme

DARK = Theme(
    "rig-dark",
    primary="#5aa9f0",
    secondary="#4fd1c5",
    accent="#c9a0ff",
    success="#5fd38d",
    warning="#f2b84b",
    error="#ff6b6b",
    foreground="#dde3ec",
    background="#11151c",
    surface="#1b222d",
    panel="#252e3c",
    variables={"frame": "#3b4759", "muted": "#93a0b4", "footer-key-foreground": "#5aa9f0"},
)
LIGHT = Theme(
    "rig-light",
    primary="#1663b5",
    secondary="#0b7a75",
    accent="#7a3fc4",
    success="#187a3e",
    warning="#a85d00",
    error="#c62828",
    foreground="#1c2430",
    background="#fbfcfd",
    surface="#edf0f5",
    panel="#dde3ec",
    dark=False,
    variables={"frame": "#b3bdcb", "muted": "#566274", "footer-key-foreground": "#1663b5"},
)
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}
SERIES_COLOURS = ("primary", "warning", "secondary", "accent", "success", "error")
