"""`rig life`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli import options, output, read_flags


def _column(flag: str, meaning: str) -> object:
    return typer.Option(flag, metavar="COLUMN", help=meaning)


def register(app: typer.Typer) -> None:
    app.command("life")(life)


def life(
    sources: Annotated[
        list[str], typer.Argument(metavar="FILE|RUN...", help="Tables of lives, or fatigue runs.")
    ],
    life: Annotated[str | None, _column("--life", "Cycles, hours or distance.")] = None,
    status: Annotated[str | None, _column("--status", "Failed or run-out.")] = None,
    count: Annotated[str | None, _column("--count", "Specimens in each row.")] = None,
    stress: Annotated[str | None, _column("--stress", "Load, stress or strain.")] = None,
    at: Annotated[
        list[str] | None, typer.Option("--at", metavar="LOAD", help="Also give the lives at this load.")
    ] = None,
    confidence: Annotated[
        str, typer.Option("--confidence", metavar="PERCENT", help="Of two-sided bounds.")
    ] = "95%",
    out: options.Report = None,
    sheet: read_flags.Sheet = None,
    separator: read_flags.Separator = None,
    decimal: read_flags.Decimal = None,
    encoding: read_flags.Encoding = None,
    runs: options.Runs = None,
    system: options.Units = "si",
    as_json: options.Json = False,
) -> None:
    """Fit Weibull and lognormal lives with run-outs, and an S-N line where loads differ."""
    from rig.api import lifetimes
    from rig.cli import life_view
    from rig.report import files
    from rig.results.life import life_page

    if out:
        files.check(out, *map(Path, sources))
    analysis = lifetimes.life(
        sources,
        life=life,
        status=status,
        count=count,
        stress=stress,
        confidence=confidence,
        at=at or (),
        runs=runs,
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
    )
    if out:
        files.write(life_page(analysis, sources, system), out, system)
    if as_json:
        output.print_json(analysis.to_json() | {"output": out and str(out)})
        return
    life_view.show(analysis, system)
    if out:
        output.say(f"Wrote {out}")
