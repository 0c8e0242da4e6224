"""Starting or resuming one procedure in this process."""

import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from drivers.bench import Bench
from drivers.errors import InstrumentError
from logs.manifest import Manifest
from logs.store import DEFAULT_RUNS, StoredRun, is_run, live_folders
from logs.writer import RunWriter
from models import inputs
from models.errors import InputError, as_flags
from models.quantity import Quantity
from procedures.catalog import find_procedure
from procedures.engine.definition import Procedure
from procedures.engine.execution import execute, seal
from rig.bench.assembly import assemble
from rig.bench.locks import InstrumentBusy
from rig.bench.simulation import Simulation, settings_of, simulation_for, split_settings
from rig.bench.spec import BenchSpec, load_bench, parse_bench
from rig.bench.tracing import Recorder, recording
from rig.bench.watchdog import connect_with_watchdog
from rig.runs.requests import OnStart, ResumeRequest, RunRequest

_ON_END_SECONDS = 60


def run_procedure(request: RunRequest | ResumeRequest, on_start: OnStart) -> StoredRun:
    with ExitStack() as held:
        if isinstance(request, RunRequest):
            writer, on_end = _start(request, held, on_start)
        else:
            writer, on_end = _resume(request, held, on_start)
    if not is_run(folder := writer.folder):
        raise InstrumentError(
            f"{folder} was moved or removed while it ran. Check that the bench has stopped."
        )
    if on_end:
        _announce_end(on_end, StoredRun(folder))
    writer.require_saved()
    return StoredRun(folder)


def _start(request: RunRequest, held: ExitStack, on_start: OnStart) -> tuple[RunWriter, tuple[str, ...]]:
    procedure = find_procedure(request.procedure)
    given, settings = split_settings(request.values)
    values = procedure.resolve(given)
    simulation = None
    if request.bench is None:
        simulation = simulation_for(procedure, settings, request.seed or 0, request.speed)
        spec, bench = simulation.spec_and_bench(procedure)
    elif settings or request.speed is not None or request.seed is not None:
        raise InputError(
            "sim.NAME, ‹seed=› and ‹speed=› go with ‹sim=True›. "
            "For a served bench, give them to 'rig sim serve'."
        )
    else:
        loaded = load_bench(request.bench)
        with _naming_the_holder(request.runs or loaded.runs or DEFAULT_RUNS):
            spec, bench = _real_bench(loaded, procedure)
    runs = request.runs or spec.runs or DEFAULT_RUNS
    with bench:
        procedure.cast(bench.instruments)
        recorder = _record_wires(spec, bench, runs, held) if request.trace else None
        bench.connect() if simulation else connect_with_watchdog(spec, bench)
        manifest = _new_manifest(procedure, values, spec, bench, simulation)
        manifest.sequence = request.sequence
        writer = RunWriter.create(runs, manifest)
        held.callback(writer.close)
        if recorder:
            recorder.move_to(writer.folder)
        for name, value in values.items():
            if isinstance(value, Path) and value.is_file():
                _input_copy(writer.folder, name, value).parent.mkdir(exist_ok=True)
                shutil.copyfile(value, _input_copy(writer.folder, name, value))
        cause = execute(procedure, values, bench, writer, on_start, yes=request.yes, ask=request.ask)
    if cause and request.on_failure:
        request.on_failure(cause)
    return writer, spec.on_end


def _resume(request: ResumeRequest, held: ExitStack, on_start: OnStart) -> tuple[RunWriter, tuple[str, ...]]:
    writer = RunWriter(request.folder)
    held.callback(writer.close)
    manifest = writer.manifest
    if manifest.status == "done":
        seal(writer)  # in case it was killed while sealing
        on_start(writer.folder)
        return writer, ()
    if not manifest.resumable:
        raise InputError(
            f"{manifest.procedure} cannot carry on from where it stopped. Start it again with 'rig run'."
        )
    procedure = find_procedure(manifest.procedure_file or manifest.procedure)
    values = procedure.resolve(_stored_parameters(procedure, manifest, writer.folder))
    if manifest.simulation:
        if request.bench:
            raise InputError("This run is on its own simulated bench. Resume it without ‹bench=›.")
        spec, bench = Simulation.of_run(manifest.simulation, manifest.parameters).spec_and_bench(procedure)
    else:
        spec, bench = _real_bench(
            load_bench(request.bench) if request.bench else parse_bench(manifest.bench), procedure
        )
    with bench:
        if spec.simulated != manifest.simulated:
            raise InputError(
                "A run cannot mix simulated and real data. Resume it on the kind of bench it began on."
            )
        procedure.cast(bench.instruments)
        if request.trace:
            _record_wires(spec, bench, writer.folder, held)
        bench.connect() if manifest.simulation else connect_with_watchdog(spec, bench)
        manifest.bench, manifest.identities = spec.content, bench.identities
        manifest.settings = bench.settings
        execute(procedure, values, bench, writer, on_start, yes=request.yes, resumed=True)
    return writer, spec.on_end


def _record_wires(spec: BenchSpec, bench: Bench, folder: Path, held: ExitStack) -> Recorder:
    recorder = held.enter_context(recording(spec, folder))
    recorder.watch(bench)
    return recorder


@contextmanager
def _naming_the_holder(runs: Path) -> Iterator[None]:
    try:
        yield
    except InstrumentBusy as error:
        going = " ".join(f"Running now: {StoredRun(folder).argument}" for folder in live_folders(runs))
        raise InstrumentBusy(f"{error} {going}".strip()) from None


def _real_bench(spec: BenchSpec, procedure: Procedure) -> tuple[BenchSpec, Bench]:
    procedure.require_sections(spec.sections)
    used = spec.only(set(procedure.needs))
    return used, assemble(used)


def _new_manifest(
    procedure: Procedure,
    values: Mapping[str, Any],
    spec: BenchSpec,
    bench: Bench,
    simulation: Simulation | None,
) -> Manifest:
    stored = None
    given = [values, *(section.options for section in spec.with_parts())]
    if simulation:
        given.append(inputs.resolve(settings_of(simulation.bench), simulation.settings))
        settings = {n: v.to_json() if isinstance(v, Quantity) else v for n, v in simulation.settings.items()}
        stored = asdict(simulation) | {"settings": settings}
    return Manifest(
        procedure=procedure.name,
        procedure_file=str(procedure.file) if procedure.file else None,
        resumable=procedure.resumable,
        parameters={name: procedure.inputs[name].to_json(value) for name, value in values.items()},
        simulated=spec.simulated,
        simulation=stored,
        warnings=[warning for resolved in given for warning in inputs.warnings(resolved)],
        bench=spec.content,
        identities=bench.identities,
        settings=bench.settings,
    )


def _stored_parameters(procedure: Procedure, manifest: Manifest, folder: Path) -> dict[str, Any]:
    """A file among them is read from the run's own copy, so that editing the original changes nothing."""
    values = dict(manifest.parameters)
    for name, declared in procedure.inputs.items():
        if declared.kind is Path and values.get(name):
            copy = _input_copy(folder, name, Path(values[name]))
            values[name] = copy if copy.exists() else values[name]
    return values


def _input_copy(folder: Path, name: str, original: Path) -> Path:
    return folder / "inputs" / f"{name}{original.suffix}"


def _announce_end(command: tuple[str, ...], run: StoredRun) -> None:
    """The run's details go in the environment, so no text of a user's is ever read as a command."""
    details = {
        "RIG_RUN": str(run.folder),
        "RIG_STATUS": run.status,
        "RIG_VERDICT": run.verdict or "",
        "RIG_MESSAGE": as_flags(run.manifest.message).replace("\0", ""),
        "RIG_RESULTS": "; ".join(f"{name} = {value}" for name, value in run.results.items()),
    }
    try:
        subprocess.run(
            command,
            env=os.environ | details,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_ON_END_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError) as error:
        with suppress(OSError, InputError), closing(RunWriter(run.folder)) as writer:
            writer.manifest.warnings.append(f"The bench's on_end command failed: {error}")
            writer.save()
