"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
Units = Annotated[Literal["si", "us"], typer.Option("--units", help="The units to show.")]
Runs = Annotated[Path | None, typer.Option("--runs", metavar="DIR", help="Where runs are kept [./runs].")]
RunName = Annotated[
    str, typer.Argument(metavar="RUN", help="A run's folder, a unique part of its name, or 'latest'.")
]
Assignments = Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", show_default=False)]
Bench = Annotated[Path | None, typer.Option("--bench", metavar="FILE", help="The bench file.")]
Trace = Annotated[bool, typer.Option("--trace", help="Record the bytes on the wire in a file.")]
Report = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Save a page (.html) or its plots (.png, .svg)."),
]
ReportOrTable = Annotated[
    Path | None,
    typer.Option(
        "-o",
        "--output",
        metavar="FILE",
        help="Save a page (.html), plots (.png, .svg) or a table (.csv, .parquet).",
    ),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="The simulator's seed [0].")]
