"""NIST's nonlinear regression problems, read from their own files."""

import re
from dataclasses import dataclass

import numpy as np

NAMES = """Bennett5 BoxBOD Chwirut1 Chwirut2 DanWood ENSO Eckerle4 Gauss1 Gauss2 Gauss3 Hahn1 Kirby2 Lanczos1
Lanczos2 Lanczos3 MGH09 MGH10 MGH17 Misra1a Misra1b Misra1c Misra1d Nelson Rat42 Rat43 Roszman1
Thurber""".split()  # noqa: SIM905


@dataclass
class Problem:
    formula: str
    columns: dict
    starts: tuple
    certified: dict
    errors: dict
    sse: float


def load(folder, name):
    text = (folder / "nist" / f"{name}.dat").read_text(encoding="ascii")
    formula = re.search(r"^\s*((?:y|log\[y\])\s*=.*?)\+\s*e\s*$", text, re.M | re.S)[1]
    formula = " ".join(formula.replace("[", "(").replace("]", ")").replace("arctan", "atan").split())
    rows = {
        m[1]: list(map(float, m[2].split()))
        for m in re.finditer(r"^\s*(b\d)\s*=((?:\s+\S+){4})\s*$", text, re.M)
    }
    heading, *lines = text[text.rindex("Data:") + 5 :].strip().splitlines()
    columns = dict(zip(heading.split(), np.loadtxt(lines).T, strict=True))
    first, second, certified, errors = ({key: row[index] for key, row in rows.items()} for index in range(4))
    sse = float(re.search(r"Residual Sum of Squares:\s*(\S+)", text)[1])
    return Problem(formula, columns, (first, second), certified, errors, sse)


def digits(found, certified):
    return min(-np.log10(max(abs(found[key] / value - 1), 1e-16)) for key, value in certified.items())
