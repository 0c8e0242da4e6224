"""What the pytest plug-in's `bench` fixture gives. Each test is a run, with its log and its safe state."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from drivers.bench import Bench
from drivers.errors import InstrumentError
from logs.manifest import Manifest
from logs.store import DEFAULT_RUNS
from logs.writer import RunWriter
from models.errors import suggestion
from models.quantity import Quantity
from procedures.engine.controls import RunControls
from procedures.engine.execution import Execution
from rig.bench.assembly import assemble
from rig.bench.simulation import Simulation
from rig.bench.spec import load_bench
from rig.bench.watchdog import connect_with_watchdog
from rig.runs.console import RunConsole
from rig.text import limit_text


class BenchUnderTest:
    """`bench.gauge` is the instrument in the section [gauge]; `bench.sleep` and the rest are the run's."""

    def __init__(self, bench: Bench, execution: Execution, manifest: Manifest) -> None:
        self._bench, self._execution, self._run, self._manifest = bench, execution, execution.run, manifest
        self.raised: BaseException | None = RuntimeError("the test did not run")

    def __getattr__(self, name: str) -> Any:
        instruments = self._bench.instruments
        if name in instruments:
            return instruments[name]
        if hasattr(self._run, name):
            return getattr(self._run, name)
        hint = " @pytest.mark.rig_sim(NAME) chooses another simulated bench." * self._bench.simulated
        raise AttributeError(f"The bench has no [{name}]. {suggestion(name, instruments)}{hint}")

    __getitem__ = __getattr__

    def test_ended(self, error: BaseException | None) -> str:
        """Stop now, before any fixture is torn down. Returns the limits that failed, in words."""
        try:
            if error is None:
                self._execution.look_once_more()
        except BaseException as fault:
            self.raised = fault
            raise
        finally:
            self._execution.stop()
        failed = "; ".join(
            f"{name} is {Quantity.from_json(limit['measured'])}, {limit_text(limit, 'si')}"
            for name, limit in self._manifest.limits.items()
            if not limit["passed"]
        )
        self.raised = None if isinstance(error, AssertionError) else error
        if isinstance(error, AssertionError):
            self._run.check("assertions_failed", 1, at_most=0)
        return failed

    def why_not_to_go_on(self) -> str:
        """After a stop, or a fault on real hardware, the next test must not start the bench again."""
        manifest = self._manifest
        if manifest.late_stop:
            return "Stopped by the operator."
        must_end = manifest.status == "stopped" or (manifest.status == "fault" and not manifest.simulated)
        return manifest.message if must_end or not manifest.safe else ""


@contextmanager
def bench_under_test(
    test: str,
    file: Path | None,
    scratch: Path,
    simulated: str = "basket-release",
    /,
    seed: int = 0,
    **settings: Any,
) -> Iterator[BenchUnderTest]:
    """The bench in `file`, or else the simulated one of that name, whose runs are kept in `scratch`."""
    if file:
        spec = load_bench(file)
        bench, runs = assemble(spec), spec.runs or DEFAULT_RUNS
    else:
        spec, bench = Simulation(simulated, settings, seed).spec_and_bench()
        runs = scratch / "runs"
    with bench:
        connect_with_watchdog(spec, bench) if file else bench.connect()
        manifest = Manifest(
            procedure=test,
            simulated=spec.simulated,
            simulation=None if file else {"bench": simulated, "seed": seed},
            bench=spec.content,
            identities=bench.identities,
            settings=bench.settings,
        )
        with (
            closing(RunWriter.create(runs, manifest)) as writer,
            RunControls(writer.folder) as controls,
            RunConsole(prompts_only=True) as console,
        ):
            execution = Execution(writer, bench, controls)
            opened = BenchUnderTest(bench, execution, manifest)
            try:
                execution.begin(console.follow)
                yield opened
            except BaseException as error:
                opened.raised = error
                raise
            finally:
                execution.finish(opened.raised, None)
    if not manifest.safe:
        raise InstrumentError(manifest.message)
