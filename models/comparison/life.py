"""A life test beside a damage law: a table with `cycles` and `load`, and the results `cycles` and `broke`.

Cycles at earlier loads count as the cycles at the last load that do the same damage (Miner's rule).
"""

from collections.abc import Mapping
from dataclasses import replace

from models.comparison.theory import Evidence, Theory
from models.errors import InputError
from models.fitting.columns import DataColumns
from models.quantity import Quantity


def life_case(
    theory: Theory, columns: DataColumns, results: Mapping[str, Quantity]
) -> tuple[Theory, Evidence]:
    """The theory of the last load, and what was measured under it."""
    if not ({"cycles", "load"} <= columns.keys() and len(columns["load"].values) and "load" in theory.inputs):
        raise InputError("A life test needs rows with cycles and load, and a solver that takes a load.")
    solver, counts, loads = theory.solvers[0], columns["cycles"].values, columns["load"].values
    law = solver.resolve({name: value for name, value in theory.design.items() if name in solver.inputs})
    changes = (loads[1:] != loads[:-1]).nonzero()[0]
    load, before, damage = float(loads[-1]), 0.0, 0.0
    for row in changes:
        life = solver.evaluate(law | {"load": loads[row]}).cycles_to_failure
        before, damage = counts[row], damage + (counts[row] - before) / life
    found = {name: result.value for name, result in results.items()}
    cycles, broke = found.get("cycles", counts[-1]), found.get("broke", False)
    lived = cycles - before + damage * solver.evaluate(law | {"load": load}).cycles_to_failure
    spread = found.get("cycles_at_most", cycles) - found.get("cycles_at_least", cycles)
    warnings = [
        "One specimen cannot show the scatter, so the strength has no uncertainty. 'rig life' fits several."
        if broke
        else "The specimen has not broken, so its life is only a lower bound and nothing is fitted."
    ]
    if len(changes):
        warnings.append("Cycles at earlier loads are converted to the last load by the nominal law.")
    stage = slice(changes[-1] + 1 if len(changes) else 0, -1 if broke else None)  # without the fall
    design = {**theory.design, "load": load, "prior_cycles": before, "prior_damage": min(damage, 0.999)}
    signals = theory.signals if len(counts[stage]) > 2 else []
    staged = replace(theory, design={"shift": before} | design if signals else design, signal=signals)
    return replace(staged, form="output"), Evidence(
        {name: replace(column, values=column.values[stage]) for name, column in columns.items()},
        {"cycles_to_failure": Quantity(float(lived), uncertainty=(spread + 1) / 12**0.5)},
        () if broke else ["cycles_to_failure"],
        warnings=warnings,
        scatter_unknown=True,
    )
