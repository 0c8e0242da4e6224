"""Rayfield's (1969) fatigue test of a polypropylene hinge that is flexed under a hung weight."""

from drivers.roles.crank import FatigueCrank
from drivers.roles.sensors import DisplacementTransducer
from models.comparison import Theory
from procedures.engine.definition import procedure
from procedures.engine.run import Run
from procedures.fatigue.plan import FatigueSettings, weight_text
from procedures.fatigue.specimen import Specimen


def published_law() -> Theory:
    return Theory(
        "hinge-life",
        {},
        tolerance={"cycles_to_failure": 0.5},
        free=["strength"],
        table="samples",
        signal="sag",
        over="cycles",
        form="life",
    )


@procedure(resumable=True, sim_bench="hinge-fatigue", theory=published_law)
def hinge_fatigue(
    run: Run, crank: FatigueCrank, indicator: DisplacementTransducer, p: FatigueSettings
) -> None:
    """Flex a loaded hinge until it breaks or runs out, and count its cycles."""
    run.set_poll(p.poll)
    for caution in p.cautions:
        run.warn(caution)
    hinge = Specimen(run, crank, indicator, p)
    run.on_end(hinge.finish)
    hinge.inspect()  # on a resume, it may have turned or broken with nobody watching

    has_run = False
    for number, (load, end) in enumerate(p.sittings, 1):
        if not hinge.needs_flexing(end):
            continue
        with run.step(f"sitting {number} of {len(p.sittings)}, {weight_text(load)}"):
            if load != hinge.count.load:
                hinge.hang(load)
                hinge.inspect()
            elif has_run:
                run.confirm(f"Start sitting {number}?")
                hinge.inspect()
            while hinge.needs_flexing(end):
                hinge.flex(end)
                if run.pause_requested and hinge.needs_flexing(end):
                    run.hold()
                    hinge.inspect()
            has_run = True

    run.check("cycles", hinge.count.cycles, at_least=p.required_cycles)
