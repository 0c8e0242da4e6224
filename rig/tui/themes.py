"""Colours. None of them carries a meaning that a word or a sign does not carry too."""

from textual.theme import Theme


def _variables(frame: str, muted: str, key: str, cursor: str, text: str) -> dict[str, str]:
    """The cursor is a tint, so that coloured words under it can still be read."""
    return {
        "frame": frame,
        "muted": muted,
        "footer-key-foreground": key,
        "block-cursor-background": cursor,
        "block-cursor-foreground": text,
        "block-cursor-blurred-background": f"{cursor}80",
    }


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
    variables=_variables(frame="#3b4759", muted="#93a0b4", key="#5aa9f0", cursor="#27496d", text="#ffffff"),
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
    variables=_variables(frame="#b3bdcb", muted="#566274", key="#1663b5", cursor="#c4dbf5", text="#0b1220"),
)
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}
SERIES_COLOURS = ("primary", "warning", "secondary", "accent", "success", "error")
