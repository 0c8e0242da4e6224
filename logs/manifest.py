"""run.json: what a run was, how it ended and what it found."""

import json
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from logs.files import read_json, write_json
from models.errors import InputError
from models.inputs import accepted

FORMAT_VERSION = 1
FILE_NAME = "run.json"
DIED = "The run died without warning."  # the message of a run that another process had to close
_AS_TYPED = ("simulation", "bench", "steps")

# "interrupted" is never stored: it is a run that says "running" and whose process is gone.
Status = Literal["running", "done", "stopped", "fault", "error", "interrupted"]
Json = dict[str, Any]


class DamagedRun(InputError):
    """One of its files cannot be read."""


def timestamp() -> str:
    return datetime.now(UTC).isoformat()


def _software_version() -> str:
    from importlib.metadata import version

    return version("mechrig")


@dataclass
class Manifest:
    procedure: str
    started: str = field(default_factory=timestamp)
    format_version: int = FORMAT_VERSION
    software_version: str = field(default_factory=_software_version)
    procedure_file: str | None = None
    resumable: bool = False
    parameters: Json = field(default_factory=dict)
    simulated: bool = False
    simulation: Json | None = None  # for --sim: bench, seed, speed and the sim.* settings
    bench: Json = field(default_factory=dict)
    identities: dict[str, str] = field(default_factory=dict)
    settings: dict[str, dict[str, str]] = field(default_factory=dict)  # of each instrument, in words
    status: Status = "running"
    message: str = ""  # why it ended, if not by finishing
    safe: bool = False  # whether the bench was confirmed safe at the end
    latched: bool = False  # a fault, or a death, that the operator has not yet confirmed a restart after
    late_stop: bool = False  # a stop came when it was ending anyway, so no other run is to follow it
    ended: str | None = None
    verdict: Literal["pass", "fail"] | None = None
    results: dict[str, Json] = field(default_factory=dict)
    published: dict[str, Json] = field(default_factory=dict)
    limits: dict[str, Json] = field(default_factory=dict)
    fits: list[Json] = field(default_factory=list)
    analyses: dict[str, Json] = field(default_factory=dict)  # by table: how to fit it
    theories: list[Json] = field(default_factory=list)  # what the run was compared with
    warnings: list[str] = field(default_factory=list)
    checkpoint: Json = field(default_factory=dict)
    steps: list[Json] = field(default_factory=list)  # of a sequence: each one's name, procedure, values, run
    sequence: str | None = None  # the run that this is a step of

    def save(self, folder: Path) -> None:
        write_json(folder / FILE_NAME, vars(self))

    @classmethod
    def load(cls, folder: Path) -> "Manifest":
        path = folder / FILE_NAME
        try:
            stored = read_json(path)
            if stored["format_version"] <= FORMAT_VERSION:
                stored |= {key: accepted(stored[key]) for key in _AS_TYPED if key in stored}
                return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})
        except (ValueError, KeyError, TypeError) as error:
            raise DamagedRun(
                f"{path} is damaged ({error!r}). Restore it from a copy; the Parquet files open without it."
            ) from None
        except OSError as error:
            step = "Check its permissions" if isinstance(error, PermissionError) else "Restore it from a copy"
            raise DamagedRun(f"{path} cannot be read ({error.strerror}). {step}.") from error
        raise InputError(f"{folder} is in run format {stored['format_version']}. Upgrade rig to open it.")

    def table_metadata(self, run_name: str, table: str) -> dict[bytes, bytes]:
        """What lets a table's Parquet file stand alone."""
        about = {
            "format_version": self.format_version,
            "run": run_name,
            "procedure": self.procedure,
            "parameters": self.parameters,
            "simulated": self.simulated,
        }
        if table in self.analyses:
            about["analysis"] = self.analyses[table]
        return {b"rig": json.dumps(about).encode()}
