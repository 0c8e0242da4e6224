"""A finished comparison."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from models.chart import Chart
from models.quantity import Quantity, json_number


@dataclass(frozen=True)
class Row:
    """One result, or one curve at the point where it is farthest from the prediction."""

    name: str
    solver: str
    predicted: Quantity
    measured: Quantity
    tolerance: Quantity
    where: tuple[str, Quantity] | None = None  # on a curve
    left: Quantity | None = None  # the deviation that the fitted inputs do not explain
    at_least: bool = False  # the measurement is only a lower bound

    @property
    def deviation(self) -> Quantity:
        change = self.measured.value - self.predicted.value
        return replace(self.tolerance, value=change, uncertainty=self.measured.uncertainty)

    @property
    def verdict(self) -> Literal["pass", "fail", "open"]:
        """A lower bound can refute a prediction but never confirm it, so until then it is open."""
        if self.at_least:
            return "fail" if self.deviation.value > self.tolerance.value else "open"
        return "pass" if abs(self.deviation.value) <= self.tolerance.value else "fail"

    @property
    def is_marginal(self) -> bool:
        margin = abs(abs(self.deviation.value) - self.tolerance.value)
        return not self.at_least and margin < 2 * (self.measured.uncertainty or 0)

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "solver": self.solver,
            **{n: getattr(self, n).to_json() for n in ("predicted", "measured", "deviation", "tolerance")},
            "verdict": self.verdict,
            "at_least": self.at_least,
            "where": self.where and {self.where[0]: self.where[1].to_json()},
            "left": self.left and self.left.to_json(),
        }


@dataclass(frozen=True)
class FittedInput:
    name: str
    solver: str
    nominal: Quantity
    fitted: Quantity

    @property
    def sigmas(self) -> float:
        """How many standard uncertainties the fitted value is from the nominal one."""
        return (self.fitted.value - self.nominal.value) / (self.fitted.uncertainty or math.nan)

    def to_json(self) -> dict[str, Any]:
        quantities = {"nominal": self.nominal.to_json(), "fitted": self.fitted.to_json()}
        return {"name": self.name, "solver": self.solver, **quantities, "sigmas": json_number(self.sigmas)}


@dataclass(frozen=True)
class Comparison:
    rows: Sequence[Row] = ()
    fitted: Sequence[FittedInput] = ()
    warnings: Sequence[str] = ()
    charts: Sequence[Chart] = ()  # in pairs: measurement with prediction, then their difference
    run: str | None = None  # the folder
    simulated: bool = False

    @property
    def verdict(self) -> Literal["pass", "fail", "open"]:
        verdicts = {row.verdict for row in self.rows}
        return "fail" if "fail" in verdicts else "open" if "open" in verdicts else "pass"

    @property
    def solvers(self) -> list[str]:
        return list(dict.fromkeys(row.solver for row in self.rows))

    def to_json(self) -> dict[str, Any]:
        return {
            "run": self.run,
            "simulated": self.simulated,
            "verdict": self.verdict,
            "rows": [row.to_json() for row in self.rows],
            "fitted": [each.to_json() for each in self.fitted],
            "warnings": list(self.warnings),
        }
