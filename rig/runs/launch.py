"""The one way in for starting and resuming: a procedure, or a sequence of them."""

from dataclasses import replace

from logs.store import StoredRun, is_run
from models.errors import InputError
from rig.runs import sequence
from rig.runs.junit import write_junit
from rig.runs.requests import OnStart, ResumeRequest, RunRequest
from rig.runs.single_run import run_procedure


def launch(request: RunRequest | ResumeRequest, on_start: OnStart = lambda folder: None) -> StoredRun:
    """Run to the end. What is wrong before the run begins is raised; after that it is in the run's status."""
    if request.junit:
        request.junit.parent.mkdir(parents=True, exist_ok=True)  # fails now, not after days
        if request.junit.suffix.lower() != ".xml":
            raise InputError(f"‹junit=› writes XML. Name a file that ends in .xml, not {request.junit}.")
    finished = _start(request, on_start) if isinstance(request, RunRequest) else _resume(request, on_start)
    if request.junit:
        write_junit(finished, request.junit)
    return finished


def _start(request: RunRequest, on_start: OnStart) -> StoredRun:
    if request.sim == (request.bench is not None):
        raise InputError("Give either ‹sim=True›, for the simulated bench, or ‹bench=FILE›, for a real one.")
    if str(request.procedure).lower().endswith(".toml"):
        return sequence.start(request, on_start)
    return run_procedure(request, on_start)


def _resume(request: ResumeRequest, on_start: OnStart) -> StoredRun:
    """Resuming a step resumes its sequence."""
    manifest = StoredRun(request.folder).manifest
    if manifest.sequence and is_run(parent := request.folder.parent / manifest.sequence):
        return sequence.resume(replace(request, folder=parent), on_start)
    return (sequence.resume if manifest.steps else run_procedure)(request, on_start)
