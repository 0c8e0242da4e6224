"""A procedure of one's own. Try it with: rig run spring_rate.py --sim"""

import numpy as np

import rig


@rig.procedure(sim_bench="load-deflection")
def spring_rate(
    run: rig.Run,
    motor: rig.ServoMotor,
    gauge: rig.ForceGauge,
    indicator: rig.DisplacementTransducer,
    specimen: str = rig.given("", "Its name"),
    travel: float = rig.given("0.5 mm", "How far to press it", above=0),
    max_force: float = rig.given("150 N", "The bench stops beyond this", above=0),
    min_rate: float = rig.given("180 N/mm", "The least that passes"),
) -> None:
    """Press a spring in steps, and check its rate."""
    with run.step("set up"):
        run.ask("Mount the spring with no load on it, and stand clear.")
        gauge.zero()
        indicator.zero()

    table = run.table("sweep", deflection="m", force="N")
    force_limit = rig.Limit("force", gauge.read, "N", -max_force, max_force)
    ends = (-0.2 * travel, 1.2 * travel)
    with run.step("press"), rig.Stage(run, motor, travel / 4, ends, [force_limit], lead=0.004) as stage:
        for _ in rig.sweep(run, stage.move_to, 0, travel, travel / 5):
            table.append(deflection=indicator.read(), force=gauge.read())

    logged = run.logged("sweep")
    rate, _ = np.polyfit(logged["deflection"], logged["force"], 1)
    run.check("rate", rate, "N/m", at_least=min_rate)
