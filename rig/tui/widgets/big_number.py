"""A number that can be read across a room: as large as its space allows."""

import re

from textual.content import Content, Span
from textual.reactive import reactive
from textual.widget import Widget

from models.quantity import Quantity
from models.units import System
from rig.tui.text import literal

_GLYPHS = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "-": ".. .. ## .. ..",
    ".": ". . . . #",
    ",": ". . . . .",  # a gap, which cannot be taken for a decimal point from afar
}
_HALVES = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}


class BigNumber(Widget):
    ALLOW_SELECT = False
    text = reactive("")

    def show(self, name: str, value: Quantity, system: System) -> None:
        """The name and the unit go on the frame around it."""
        self.text, _, unit = value.format(system, digits=4).partition(" ")
        self.query_ancestor(".panel", Widget).border_title = literal(f"{name} ({unit})" if unit else name)

    def render(self) -> Content:
        if not self.text or not set(self.text) <= set(_GLYPHS):
            return Content(self.text)
        rows = [".".join(row) for row in zip(*(_GLYPHS[sign].split() for sign in self.text), strict=True)]
        # A dot is `scale` cells wide and `scale` half-cells high, which is square.
        scale = min(self.size.width // len(rows[0]), 2 * self.size.height // len(rows))
        if not scale:
            return Content(self.text)
        dots = ["".join(dot * scale for dot in row) for row in rows for _ in range(scale)]
        dots += ["." * len(dots[0])] * (len(dots) % 2)
        lines = (
            "".join(_HALVES[upper + lower] for upper, lower in zip(*dots[top : top + 2], strict=True))
            for top in range(0, len(dots), 2)
        )
        # Whole cells are filled as background, which leaves no seams whatever the font.
        drawn = "\n".join(lines)
        solid = [Span(*run.span(), "on $primary") for run in re.finditer("█+", drawn)]
        return Content(drawn, solid)
