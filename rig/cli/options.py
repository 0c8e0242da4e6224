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
Sim = Annotated[bool, typer.Option("--sim", help="Use the simulated bench.")]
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

# How a file is read. Each is named after its field of `ReadOptions`.
Time = Annotated[
    str | None, typer.Option("--time", metavar="COLUMN", help="The time column: a name, or a number from 1.")
]
TimeUnit = Annotated[
    str | None,
    typer.Option("--time-unit", metavar="UNIT", help="The time column's unit: ms, or 0.5us a count."),
]
Interval = Annotated[
    str | None, typer.Option("--interval", metavar="TIME", help="The time between rows, if no column has it.")
]
Part = Annotated[int | None, typer.Option("--part", metavar="N", help="Which of several runs in one file.")]
Sheet = Annotated[
    str | None,
    typer.Option("--sheet", metavar="SHEET", help="A workbook's sheet: a name, or a number from 1."),
]
Separator = Annotated[
    Literal["comma", "semicolon", "tab", "bar", "space"] | None,
    typer.Option("--separator", help="What separates the columns."),
]
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option("--decimal", help="The decimal mark.")]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option("--date-order", help="The order of day, month and year."),
]
Encoding = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="The text's encoding, such as cp1250.")
]
