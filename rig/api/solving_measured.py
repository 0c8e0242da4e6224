"""A run's results as a solver's inputs, with their uncertainty carried through to the answer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from logs.store import StoredRun
from models.chart import Floats
from models.errors import InputError
from models.quantity import Quantity
from models.solvers import Solution, Solver


@dataclass(frozen=True)
class Measured:
    run: StoredRun
    values: dict[str, Quantity]  # by the name of the input
    correlations: Mapping[str, Mapping[str, float]]
    warnings: list[str]
    renamed: dict[str, str]  # where an input is filled by a result of another name
    absent: Mapping[str, float | None]  # what the fitted model does without

    def source(self, typed: Mapping[str, Any]) -> dict[str, Any]:
        used = {
            name: quantity.to_json() | {"result": self.renamed.get(name, name)}
            for name, quantity in self.values.items()
            if name not in typed
        }
        return {"run": str(self.run.folder), "simulated": self.run.simulated, "using": used}

    def solve(self, solver: Solver, typed: Mapping[str, Any]) -> Solution:
        """What is typed replaces what was measured and is exact, as is a design that a search chose."""
        solution = _solved(solver, {**self.absent, **self.values, **typed})
        names = [name for name, value in self.values.items() if name not in typed and _total(value) > 0]
        results, warnings = dict(solution.results), self.warnings + solution.warnings
        held, slopes = {**solution.inputs, **solution.answer.design}, {}
        for name in names:
            value = self.values[name]
            step = min(_total(value), 0.05 * abs(value.value) or 1.0)
            table = solver.over(held, name, held[name] + np.array([-step, 0, step]))
            sides = {output: np.diff(column) / step for output, column in table.items()}
            slopes[name] = {output: _mean_of_known(pair) for output, pair in sides.items()}
            if not any(np.isfinite(pair).all() for pair in sides.values()):
                warnings.append(
                    f"There is no solution with {name} changed by no more than its uncertainty: this is "
                    "at the edge of what works, and the uncertainties are only a guide."
                )
        for output, result in solution.results.items():
            if names and isinstance(result, Quantity) and output not in solution.answer.design:
                stderr, total = self._spread(names, np.array([slopes[name][output] for name in names]))
                if total > 1e-7 * abs(result.value):  # else it was asked for, and is met to rounding
                    results[output] = replace(result, stderr=stderr, uncertainty=total)
        return replace(solution, results=results, warnings=warnings, source=self.source(typed))

    def _spread(self, names: list[str], slopes: Floats) -> tuple[float, float]:
        """A result's standard error and total uncertainty, from its slope against each input.

        A fit's correlations are those of its standard errors. The rest of its uncertainty may follow them
        (noise with structure) or move every parameter together (calibration, torque), so the larger effect of
        the two is taken.
        """
        felt = [name for name, slope in zip(names, slopes, strict=True) if slope]
        slopes = slopes[slopes != 0]
        total = np.array([_total(self.values[name]) for name in felt])
        if not (np.isfinite(total).all() and np.isfinite(slopes).all()):
            return math.inf, math.inf
        stderr = np.minimum([self.values[name].stderr or 0.0 for name in felt], total)
        rows = [[self.correlations.get(a, {}).get(b, float(a == b)) for b in felt] for a in felt]
        matrix = np.reshape(rows, (len(felt), len(felt)))
        noise, rest = slopes * stderr, slopes * np.sqrt(total**2 - stderr**2)
        variance = max(float(noise @ matrix @ noise), 0.0)
        return math.sqrt(variance), math.sqrt(variance + max(rest @ matrix @ rest, rest.sum() ** 2))


def _solved(solver: Solver, values: Mapping[str, Any]) -> Solution:
    try:
        return solver(values)
    except InputError as refusal:
        if not solver.fallback or solver.fallback.chosen & values.keys():
            raise
        try:
            found = solver({**values, **solver.fallback.inputs})
        except InputError:
            raise refusal from None
        return replace(found, warnings=[solver.fallback.warning, *found.warnings])


def measured_in(run: StoredRun, solver: Solver, typed: Mapping[str, Any]) -> Measured:
    """The results of the run that are inputs of the solver."""
    found, fit = dict(run.results), run.manifest.fits[0] if run.manifest.fits else {}
    warnings = [f"From the run's fit: {warning}" for warning in fit.get("warnings", [])]
    renamed: dict[str, str] = {}
    absent: Mapping[str, float | None] = {}
    if (rule := solver.from_fit) and rule.key in found:
        for name in rule.absent.keys() & typed.keys() & found.keys():
            if solver.inputs[name].read(typed[name]) is None:
                fit = _fit_without(run, name, rule.key)
                found = _quantities(fit["parameters"])
                warnings = [f"This uses the run's {fit['model']} fit, although one with {name} was better."]
        absent, renamed = rule.absent, {name: own for name, own in rule.renamed.items() if own in found}
        found = _quantities(fit.get("inputs", {})) | found | {n: found[own] for n, own in renamed.items()}
    values = {
        name: found[name] for name, each in solver.inputs.items() if name in found and each.kind is float
    }
    if not values:
        raise InputError(
            f"The run {run.name} has no result that {solver.name} takes as an input "
            f"(it has {', '.join(found) or 'none'}). Name another run; 'rig runs' lists them."
        )
    if run.status != "done" or run.verdict == "fail":
        state = "failed its limits" if run.status == "done" else f"is {run.status}"
        warnings.append(f"The run {state}, so its results may not be sound.")
    return Measured(run, values, fit.get("correlations", {}), warnings, renamed, absent)


def _fit_without(run: StoredRun, name: str, key: str) -> dict[str, Any]:
    """The fullest model that has `key` but does without `name`."""
    fits = [fit for fit in run.manifest.fits if {key, name} & fit.get("parameters", {}).keys() == {key}]
    if not fits:
        raise InputError(
            f"The run {run.name} has no fit without {name}, and its other results hold only beside that. "
            f"Leave {name} out."
        )
    return max(fits, key=lambda fit: len(fit["parameters"]))


def _quantities(stored: Mapping[str, Any]) -> dict[str, Quantity]:
    return {name: Quantity.from_json(fields) for name, fields in stored.items()}


def _total(quantity: Quantity) -> float:
    return quantity.uncertainty or quantity.stderr or 0.0


def _mean_of_known(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.inf
