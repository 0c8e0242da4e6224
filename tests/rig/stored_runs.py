"""Fatigue runs written straight to the store, with no bench."""

from contextlib import closing
from pathlib import Path

from logs.journal import Column
from logs.manifest import Manifest
from logs.writer import RunWriter
from models.quantity import Quantity

LBF = 4.4482216152605
SITTINGS = {"load": Column("float", "N"), "cycles": Column("int", "1"), "note": Column("text")}


def fatigue_run(sittings, broke=True, note="", unseen=0, **fields):
    """`sittings` lists (lbf, cycles). Returns the run's folder."""
    results = {"cycles": Quantity(sum(cycles for _, cycles in sittings)), "broke": Quantity(broke)}
    if unseen:
        results |= {
            "cycles_at_least": results["cycles"],
            "cycles_at_most": Quantity(results["cycles"].value + unseen),
        }
    manifest = Manifest(
        "hinge-fatigue",
        "2026-01-02T03:04:05+00:00",
        results={name: result.to_json() for name, result in results.items()},
        **{"status": "done"} | fields,
    )
    with closing(RunWriter.create(Path("runs"), manifest)) as writer:
        for load, cycles in sittings:
            writer.journal("sittings", SITTINGS).append([load * LBF, cycles, note])
        writer.seal()
    return writer.folder
