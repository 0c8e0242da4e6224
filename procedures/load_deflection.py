"""Stiffness and hysteresis of a mirror's flexure, or of one frame of a table-top scissor array."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from drivers.roles.actuators import ServoMotor
from drivers.roles.sensors import DisplacementTransducer, ForceGauge
from models.comparison import Theory
from models.design import Design
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity
from procedures.blocks.limits import Limit
from procedures.blocks.motion import Stage, sweep
from procedures.engine.definition import procedure
from procedures.engine.run import Run

_LEAD_MARGIN = 1.25  # wide, since the frame gives way too
# The solver's stiffness, the inputs to fit, and the usual travel in m and limit in N.
_SPECIMENS = {
    "mirror-flexure": ("lateral_stiffness", ["blade_thickness"], 0.000762, 200.0),
    "scissor-stiffness": ("frame_stiffness", ["youngs_modulus", "slack"], 0.02, 1.0),
}


class Specimen(
    Design,
    solver=list(_SPECIMENS),
    without=[
        *("deflection", "extra_lateral_load", "stress_concentration", "blade_separation", "array_mass"),
        *("parallelism_error", "radial_tilt", "tangential_tilt", "frame_count", "pin_offset_ratio"),
    ],
    elastic_modulus="16.5e6 psi",
    bay_pitch="390 mm",
    panel_fold_angle="10 deg",
    scissor_fold_angle="28 deg",
    youngs_modulus="69 GPa",
    second_moment="106.7 mm^4",
    section_area="80 mm^2",
):
    """A flexure at room temperature, or one frame of a four-bay array."""


@dataclass(frozen=True)
class Loading:
    specimen: Literal["mirror-flexure", "scissor-stiffness"] = given("mirror-flexure", "Which is mounted")
    travel: float | None = given(None, "Each way; 0.03 in or 20 mm, by the specimen", unit="mm", above=0)
    max_force: float | None = given(None, "Limit; 200 N or 1 N, by the specimen", unit="N", above=0)
    steps: int = given(10, "From no load to the full travel", at_least=3, at_most=1000)
    lead: float = given("4 mm", "Travel for one turn of the motor's shaft", above=0)
    tolerance: float = given("5 %", "Of the stiffness, and of the range of force", above=0)
    force_uncertainty: float = given("0.2 %", "Of the gauge's scale", at_least=0)
    travel_uncertainty: float = given("0.1 %", "Of the indicator's scale", at_least=0)


@procedure(sim_bench="load-deflection")
def load_deflection(
    run: Run,
    motor: ServoMotor,
    gauge: ForceGauge,
    indicator: DisplacementTransducer,
    p: Loading,
    design: Specimen,
) -> None:
    """Push and pull a specimen in steps, and find its stiffness and hysteresis."""
    if indicator.unit != "m":
        raise InputError(f"[indicator] must measure a length, not {indicator.unit}. Give its unit and scale.")
    stiffness, free, usual_travel, usual_force = _SPECIMENS[p.specimen]
    travel, most, nominal = p.travel or usual_travel, p.max_force or usual_force, design.values(p.specimen)
    with run.step("set up"):
        run.ask("Join the gauge to the unloaded specimen, and stand clear.", "mount", specimen=p.specimen)
        gauge.zero()
        indicator.zero()

    table = run.table("sweep", deflection="m", force="N", direction=int)
    step, force = travel / p.steps, Limit("force", gauge.read, "N", -most, most)
    ends, moves = (-travel - step, travel + step), []
    with run.step("sweep"), Stage(run, motor, travel / 4, ends, [force], lead=p.lead) as stage:
        for point, direction in sweep(run, stage.move_to, -travel, travel, step):
            deflection = indicator.read()
            table.append(deflection=deflection, force=gauge.read(), direction=direction)
            if direction == 1:  # one way only, so that backlash does not count
                moves.append((point, deflection))
        stage.move_to(0)

    commanded, moved = np.array(moves).T
    lead = Quantity(p.lead * float(np.polyfit(commanded, moved, 1)[0]), "m", shown="mm")
    run.check("lead", lead, at_least=p.lead / _LEAD_MARGIN, at_most=p.lead * _LEAD_MARGIN)

    with run.step("compare"):
        theory = Theory(
            p.specimen,
            nominal,
            tolerance={stiffness: p.tolerance, "force": p.tolerance},
            free=[*free, "hysteresis", "zero"],
            uncertainty={"scale": p.force_uncertainty, "travel_scale": p.travel_uncertainty},
            table="sweep",
            signal="force",
            output=stiffness,
            over="deflection",
            form="slope",
        )
        run.compare(theory)
