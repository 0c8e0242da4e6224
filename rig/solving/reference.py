"""A solver's declarations as rows, for its help and for the reference page.

`python -m rig.solving.reference` writes that page, docs/solver-reference.md, again.
"""

from pathlib import Path

from models import units
from models.inputs import Input
from models.solvers import Solver, all_solvers

INPUT_HEADINGS = ("input", "default", "limits", "meaning")
OUTPUT_HEADINGS = ("output", "SI unit", "meaning")
PAGE = Path("docs/solver-reference.md")
_PREFACE = """# Solver reference

Every solver's equations, inputs and outputs, as `rig solve NAME --help` gives them. [Solvers](solvers.md)
says how to use them. An input marked "assumed" stands in for a value that the source does not give.

This page is made from the declarations by `python -m rig.solving.reference`; do not edit it.
"""


def input_row(each: Input) -> tuple[str, ...]:
    return (
        each.name,
        "required" if each.required else each.default_text or "none",
        ", ".join(filter(None, ["whole" * (each.kind is int and not each.choices), each.limits_text])),
        each.help
        + (f"; in units like {each.typed_unit}" if each.default is None and each.typed_unit else ""),
    )


def input_rows(solver: Solver) -> list[tuple[str, ...]]:
    return [input_row(each) for each in solver.inputs.values()]


def output_rows(solver: Solver) -> list[tuple[str, ...]]:
    def unit(label: str) -> str:
        return label.replace("{", "(unit of ").replace("}", ")") if "{" in label else units.plain_label(label)

    return [(name, unit(each.unit), each.help) for name, each in solver.outputs.items()]


def page() -> str:
    solvers = all_solvers().values()
    index = [f"| [{solver.name}](#{solver.name}) | {solver.summary} |" for solver in solvers]
    parts = [_PREFACE, "\n".join(["| solver | gives |", "|---|---|", *index, ""])]
    for solver in solvers:
        parts += [f"## {solver.name}\n", f"{solver.doc}\n"]
        parts += [
            markdown_table(INPUT_HEADINGS, input_rows(solver)),
            markdown_table(OUTPUT_HEADINGS, output_rows(solver)),
        ]
    return "\n".join(parts)


def markdown_table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    escaped = str.maketrans({"|": r"\|", "*": r"\*"})
    lines = [headings, ["---"] * len(headings), *((f"`{name}`", *rest) for name, *rest in rows)]
    return "".join(f"| {' | '.join(cell.translate(escaped) for cell in line)} |\n" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
