"""The flags that settle how a file is read. Each is named after its field of `ReadOptions`."""

from typing import Annotated, Literal

import typer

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
