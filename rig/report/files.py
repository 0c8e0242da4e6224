"""Saving a page as one HTML file that needs nothing else, or its plots as a PNG or an SVG."""

import re
from datetime import UTC, datetime
from pathlib import Path

from logs.files import replacing
from logs.store import StoredRun
from models.errors import InputError, as_flags
from models.units import System
from rig.results.blocks import Notice, Page, Plot, Table
from rig.text import shortened, typeset, visible

REPORTS = (".html", ".png", ".svg")
_MOST_PLOTS = 6  # in one picture
_SVG_START = re.compile(r'<svg [^>]*(viewBox="[^"]*")[^>]*>')
_NAMED_GROUP = re.compile(r'<g id="[^"]*"')


def check(path: Path, *inputs: Path, or_table: bool = False) -> None:
    """Refuse, before any work is done, a name that cannot be written or would replace one of `inputs`."""
    from logs import export

    export.check_target(path, *inputs, suffixes=REPORTS + export.SUFFIXES * or_table)


def is_report(path: Path) -> bool:
    return path.suffix.lower() in REPORTS


def write(page: Page, path: Path, system: System = "si") -> None:
    """In the format that the suffix names, whole or not at all."""
    check(path)
    kind = path.suffix.lower()[1:]
    content = _html(page, system).encode() if kind == "html" else _picture(page, system, kind)
    with replacing(path) as draft:
        draft.write_bytes(content)


def write_report(run: StoredRun, path: Path | None = None, system: System = "si") -> Path:
    """The run is only read. With no `path`, the report is named after it, in the current folder."""
    from rig.results.run_page import run_page

    path = path or Path(f"{run.folder.resolve().name}.html")
    check(path)
    write(run_page(run, system), path, system)
    return path


def _picture(page: Page, system: System, kind: str) -> bytes:
    from rig.report.drawing import picture

    if not (plots := page.plots):
        raise InputError(f"There is nothing to plot for {page.name}. Write an .html page instead.")
    heading = page.name + f" (the first {_MOST_PLOTS} of {len(plots)} plots)" * (len(plots) > _MOST_PLOTS)
    return picture(plots[:_MOST_PLOTS], system, kind, simulated=page.simulated, heading=heading)


def _html(page: Page, system: System) -> str:
    from importlib.metadata import version

    import jinja2
    from markupsafe import Markup

    def inline(plot: Plot, simulated: bool) -> Markup:
        from rig.report.drawing import picture

        svg = picture([plot], system, "svg", simulated=simulated).decode()  # matplotlib escapes the text
        _, view_box, body = _SVG_START.split(svg)
        # Within HTML it needs no size or namespace, and the names of its groups would repeat in each plot.
        return Markup(f"<svg {view_box}>{_NAMED_GROUP.sub('<g', body)}")

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rig.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: visible(as_flags(value)) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(inline=inline, typeset=typeset, in_css=_in_css)
    environment.tests.update(
        long=_is_long,
        table=lambda block: isinstance(block, Table),
        plot=lambda block: isinstance(block, Plot),
        notice=lambda block: isinstance(block, Notice),
    )
    return environment.get_template("page.html").render(
        page=page, version=version("mechrig"), written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    )


def _is_long(cell: str) -> bool:
    """Whether a cell may wrap. A quantity is kept on one line, and so is each in a list of them."""
    lines = cell.splitlines() or [""]
    return max(map(len, lines)) > (28 if len(lines) == 1 else 48)


def _in_css(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", lambda match: f"\\{ord(match[0]):06x}", shortened(visible(text), 80))
