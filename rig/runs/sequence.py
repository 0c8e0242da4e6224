"""Several runs in order. The sequence is a run too: it holds no instrument, and sums its steps up."""

from contextlib import closing, suppress
from pathlib import Path

from logs import live
from logs.manifest import Manifest, Status, timestamp
from logs.store import DEFAULT_RUNS, StoredRun
from logs.writer import RunWriter
from models.errors import InputError, RigError
from rig.bench.spec import load_bench
from rig.runs.recovery import close_dead_run
from rig.runs.requests import OnStart, ResumeRequest, RunRequest
from rig.runs.sequence_file import Step, read_steps
from rig.runs.single_run import run_procedure


def start(request: RunRequest, on_start: OnStart) -> StoredRun:
    path = Path(str(request.procedure))
    spec = load_bench(request.bench) if request.bench else None
    if spec and (request.seed is not None or request.speed is not None):
        raise InputError("‹seed=› and ‹speed=› go with ‹sim=True›.")
    manifest = Manifest(
        procedure=f"sequence-{path.stem}",
        resumable=True,
        simulated=spec is None or spec.simulated,
        simulation=None if spec else {"seed": request.seed or 0, "speed": request.speed},
        checkpoint={"bench": request.bench and str(request.bench.absolute())},
        steps=read_steps(path, request.values, spec),
    )
    with closing(RunWriter.create(request.runs or (spec and spec.runs) or DEFAULT_RUNS, manifest)) as writer:
        _run_steps(writer, request, on_start)
    return StoredRun(writer.folder)


def resume(request: ResumeRequest, on_start: OnStart) -> StoredRun:
    with closing(RunWriter(request.folder)) as writer:
        manifest = writer.manifest
        if request.bench and manifest.simulation:
            raise InputError("This sequence is on simulated benches. Resume it without ‹bench=›.")
        if request.bench:
            manifest.checkpoint["bench"] = str(request.bench.absolute())
        manifest.status, manifest.message, manifest.safe, manifest.verdict = "running", "", False, None
        manifest.late_stop = False
        writer.take_reserve()
        writer.save()
        _run_steps(writer, request, on_start)
    return StoredRun(writer.folder)


def _run_steps(writer: RunWriter, asked: RunRequest | ResumeRequest, on_start: OnStart) -> None:
    manifest = writer.manifest
    on_start(writer.folder)
    status: Status = "done"
    try:
        for index, step in enumerate(manifest.steps):
            state = live.LiveState(step=step["name"], progress=index / len(manifest.steps))
            live.publish(writer.folder, state)
            if manifest.late_stop:
                raise KeyboardInterrupt
            run = StoredRun(writer.folder).step_runs()[step["name"]]
            if run is None or run.status != "done":
                run = _run_step(writer, index, run, asked, on_start)
                manifest.late_stop = run.manifest.late_stop
            _take_results(manifest, step, run)
            if run.status != "done":
                status, manifest.message = run.status, f"{step['name']}: {run.manifest.message}"
                break
            if run.verdict == "fail" and step["stop_on_fail"]:
                manifest.message = f"{step['name']} failed, so the steps after it were not run."
                break
    except KeyboardInterrupt:
        status, manifest.message = "stopped", "Stopped between steps."
    except RigError as error:
        status, manifest.message = "fault" if error.exit_status == 3 else "error", f"{state.step}: {error}"
    runs = [run for run in StoredRun(writer.folder).step_runs().values() if run]
    manifest.status, manifest.safe = status, not runs or runs[-1].manifest.safe
    manifest.ended = timestamp()
    if status == "done":
        manifest.verdict = "pass" if all(run.verdict == "pass" for run in runs) else "fail"
    writer.free_reserve()
    with suppress(OSError):
        writer.save()
        writer.seal()


def _run_step(
    writer: RunWriter,
    index: int,
    earlier: StoredRun | None,
    asked: RunRequest | ResumeRequest,
    on_start: OnStart,
) -> StoredRun:
    manifest, step = writer.manifest, writer.manifest.steps[index]
    bench = Path(manifest.checkpoint["bench"]) if manifest.checkpoint["bench"] else None

    def begun(folder: Path) -> None:
        step["run"] = folder.name
        writer.save()
        on_start(folder)
        if any(request.kind == "stop" for request in live.take_requests(writer.folder)):
            raise KeyboardInterrupt("Stopped by the operator.")

    if earlier:
        # A step that ended at its opening prompt starts again, or the prompt would be passed over.
        if earlier.manifest.resumable and (earlier.manifest.checkpoint or not step["ask"]):
            return run_procedure(ResumeRequest(earlier.folder, bench, asked.yes, trace=asked.trace), begun)
        close_dead_run(earlier.folder, bench)
    simulation = manifest.simulation or {}
    request = RunRequest(
        step["procedure"],
        step["values"],
        sim=bench is None,
        bench=bench,
        runs=writer.folder.parent,
        seed=simulation["seed"] + index if simulation else None,
        speed=simulation.get("speed"),
        yes=asked.yes,
        trace=asked.trace,
        ask=step["ask"],
        sequence=writer.folder.name,
        on_failure=asked.on_failure if isinstance(asked, RunRequest) else None,
    )
    return run_procedure(request, begun)


def _take_results(manifest: Manifest, step: Step, run: StoredRun) -> None:
    for kind in ("results", "published", "limits"):
        found = getattr(run.manifest, kind)
        getattr(manifest, kind).update({f"{step['name']}: {name}": value for name, value in found.items()})
    warnings = (f"{step['name']}: {warning}" for warning in run.manifest.warnings)
    manifest.warnings = list(dict.fromkeys([*manifest.warnings, *warnings]))
