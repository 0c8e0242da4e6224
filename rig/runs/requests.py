"""What is asked for, by the command line, the TUI or Python alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from procedures.engine.definition import Procedure

OnStart = Callable[[Path], None]  # told each run's folder as it begins


@dataclass(frozen=True)
class RunRequest:
    procedure: str | Path | Procedure
    values: Mapping[str, Any] = field(default_factory=dict)  # parameters, and sim.NAME settings
    sim: bool = False
    bench: Path | None = None
    runs: Path | None = None
    seed: int | None = None
    speed: float | None = None  # a multiple of real time; None is as fast as it can go
    yes: bool = False
    junit: Path | None = None
    trace: bool = False
    ask: str = ""  # a prompt before the script begins, such as to mount the next specimen
    sequence: str | None = None  # the name of the sequence that this run is a step of
    on_failure: Callable[[BaseException], None] | None = None  # told what ended the run, if not its return


@dataclass(frozen=True)
class ResumeRequest:
    folder: Path
    bench: Path | None = None  # in place of the one that the run stored, for a port that was renamed
    yes: bool = False
    junit: Path | None = None
    trace: bool = False
