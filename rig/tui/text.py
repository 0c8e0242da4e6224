"""Words on the screen. Nothing here reads markup, so users' text is shown as typed."""

import re
from collections.abc import Iterable, Mapping, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text
from textual.content import Content

from models.errors import as_labels
from models.quantity import Quantity
from models.units import System
from rig.results import blocks
from rig.text import printable

# Each state's sign and colour.
_STATES = {
    "running": ("▶", "primary"),
    "starting": ("▶", "primary"),
    "connecting": ("○", "muted"),
    "connected": ("●", "success"),
    "jogging": ("▶", "warning"),
    "in use": ("▶", "primary"),
    "waiting": ("?", "accent"),
    "pausing": ("‖", "warning"),
    "paused": ("‖", "warning"),
    "stopping": ("■", "warning"),
    "stopped": ("■", "warning"),
    "PASS": ("✓", "success"),
    "FAIL": ("✗", "error"),
}
_TROUBLE = ("!", "error")
# The fields of the Refit and Solve forms, by the parameter that each sets.
_FIELD_LABELS = {"signal": "signal", "model": "model", "from": "from", "to": "to", "using": "from run"}


def plain(text: str) -> str:
    """Safe to show, and with each parameter that it names spelt as its field is labelled."""
    return printable(as_labels(text, _FIELD_LABELS))


def literal(text: str, style: str = "") -> Content:
    return Content.styled(plain(text), style)


def cell(content: Content, width: int) -> Content:
    """Exactly `width` wide, with a space at its end."""
    return content.truncate(width - 1, ellipsis=True).truncate(width, pad=True) if width > 1 else Content()


def state(word: str) -> Content:
    sign, colour = _STATES.get(word, _TROUBLE)
    return literal(f"{sign} {word}", f"${colour}")


def badge(word: str) -> Content:
    sign, colour = _STATES.get(word, _TROUBLE)
    return literal(f" {sign} {word.upper()} ", f"bold $background on ${colour}")


def lamp(name: str, good: bool) -> Content:
    words = name.replace("_", " ")
    if good:
        return literal(f"✓ {words}", "$success")
    return literal(f" ✗ {words}: NO ", "bold $background on $error")


def readings_text(readings: Mapping[str, Quantity], system: System) -> str:
    return " · ".join(f"{name}: {value.format(system, digits=4)}" for name, value in readings.items())


def paragraph(text: str, style: str = "") -> Text:
    return Text(plain(text), style)


def prose(docstring: str) -> Text:
    """Paragraphs flow to the width that there is; indented lines, which are equations, stay as they are."""
    return paragraph(re.sub(r"(?m)^(\S.*)\n(?=\S)", r"\1 ", docstring))


def heading(text: str) -> Text:
    return paragraph(text, "bold underline")


def warnings(texts: Iterable[str]) -> list[RenderableType]:
    return [Text.assemble(("Warning: ", "bold"), plain(text)) for text in dict.fromkeys(texts)]


def table(
    rows: Iterable[Sequence[str]], headings: Sequence[str] = (), *, strong: Sequence[int] = (1,)
) -> Table:
    """Columns that are empty throughout are left out. Those numbered in `strong` are bold."""
    listed = list(rows)
    used = [index for index, column in enumerate(zip(*listed, strict=True)) if any(column)]
    grid = Table(box=None, show_header=bool(headings), header_style="dim", padding=(0, 1), pad_edge=False)
    for index in used:
        title = paragraph(headings[index] if headings else "")
        grid.add_column(title, overflow="fold", style="bold" if index in strong else "")
    for row in listed:
        grid.add_row(*(paragraph(row[index]) for index in used))
    return grid


def drawn(built: blocks.Table) -> Table:
    return table(built.rows, built.headings, strong=built.strong)
