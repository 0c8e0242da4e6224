"""A solver's declarations as rows, for its help and for the reference page.

`python -m rig.results.solver_reference` writes that page, docs/solver-reference.md, again.
"""

from pathlib import Path

from models import units
from models.solvers import Solver, all_solvers
from rig.text import input_row, markdown_table

INPUT_HEADINGS = ("input", "default", "limits", "meaning")
OUTPUT_HEADINGS = ("output", "SI unit", "meaning")
PAGE = Path("docs/solver-reference.md")
_PREFACE = """# Solver reference

Every solver's equations, inputs and outputs, as `rig solve NAME --help` gives them. [Solvers](solvers.md)
says how to use them. An input marked "assumed" stands in for a value that the source does not give.

This page is made from the declarations by `python -m rig.results.solver_reference`; do not edit it.
"""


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


def write_page() -> None:
    PAGE.write_text(page(), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_page()
