"""The theories of the two experiments that identify a specimen. Their nominal design is the published one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from logs.store import StoredRun
from models.comparison import Evidence, Theory
from models.quantity import Quantity
from models.solvers import find_solver
from procedures.analysis import numeric_columns
from procedures.comparison import evidence_for

_RELEASE_TOLERANCE = 0.03
_LIFE_TOLERANCE = 0.5


def release_case(run: StoredRun) -> tuple[Theory, Evidence]:
    torque = Quantity.from_json(run.manifest.analyses["capture"]["known"]["torque"])
    design = {"torque": torque.value}
    if radius := run.manifest.parameters.get("pulley_radius"):  # the weight has no effect on the angle
        design["weight"] = torque.value / Quantity.from_json(radius).value
    theory = Theory(
        "basket-release",
        design,
        {"angle": _RELEASE_TOLERANCE},
        free=["inertia", "damping", "contents_inertia", "zero", "delay"],
        uncertainty={"torque": torque.uncertainty or 0.0},
        table="capture",
        signal="angle",
    )
    return theory, evidence_for(run, theory, {})


def fatigue_case(run: StoredRun, design: Mapping[str, Any]) -> tuple[Theory, Evidence]:
    """Cycles at earlier loads count as the cycles at the last load that do the same damage (Miner's rule)."""
    solver, columns = find_solver("hinge-life"), numeric_columns(run.table("samples"))
    law = solver.resolve({name: value for name, value in design.items() if name in solver.inputs})
    counts, loads = columns["cycles"].values, columns["load"].values
    changes = (loads[1:] != loads[:-1]).nonzero()[0]
    load, before, damage = float(loads[-1]), 0.0, 0.0
    for row in changes:
        life = solver.evaluate(law | {"load": loads[row]}).cycles_to_failure
        before, damage = counts[row], damage + (counts[row] - before) / life
    cycles = run.results["cycles"].value
    lived = cycles - before + damage * solver.evaluate(law | {"load": load}).cycles_to_failure
    least, most = (run.results.get(f"cycles_at_{end}", Quantity(cycles)).value for end in ("least", "most"))
    broke = bool(run.results["broke"].value)
    warnings = [
        "One specimen cannot show the scatter, so the strength has no uncertainty. 'rig life' fits several."
        if broke
        else "The specimen has not broken, so its life is only a lower bound and nothing is fitted."
    ]
    if len(changes):
        warnings.append("Cycles at earlier loads are converted to the last load by the nominal law.")
    stage = slice(changes[-1] + 1 if len(changes) else 0, -1 if broke else None)  # without the fall
    theory = Theory(
        solver.name,
        {"load": load, "prior_cycles": before, "prior_damage": min(damage, 0.999)},
        {"cycles_to_failure": _LIFE_TOLERANCE},
        free=["strength"],
    )
    if len(counts[stage]) > 2:
        drawn = {**theory.design, "shift": before}
        theory = replace(theory, design=drawn, table="samples", signal="sag", over="cycles")
    return theory, Evidence(
        {name: replace(column, values=column.values[stage]) for name, column in columns.items()},
        {"cycles_to_failure": Quantity(float(lived), uncertainty=(most - least + 1) / 12**0.5)},
        () if broke else ["cycles_to_failure"],
        warnings=warnings,
        scatter_unknown=True,
    )
