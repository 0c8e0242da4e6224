"""rig init, rig check."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from models.inputs import assignments
from models.units import System
from procedures.catalog import find_procedure, procedure_names
from rig.bench.checkup import Finding, check_bench
from rig.bench.ports import Ports, find_ports
from rig.bench.spec import USUAL_BENCH, load_bench
from rig.bench.template import write_bench
from rig.bench.tracing import recording
from rig.cli import options, output


def init(
    procedure: Annotated[
        str | None, typer.Argument(metavar="[PROCEDURE|FILE.py]", show_default=False)
    ] = None,
    drivers: Annotated[
        list[str] | None, typer.Argument(metavar="[SECTION=DRIVER]...", show_default=False)
    ] = None,
    file: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The file to write [bench.toml].")
    ] = None,
    network: Annotated[
        bool, typer.Option("--network", help="Also look for instruments on the network, by a broadcast.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    path, written_for = file or USUAL_BENCH, None
    if procedure or file or not path.exists():
        chosen = find_procedure(procedure or procedure_names()[0])
        write_bench(chosen, path, assignments(drivers or []))
        written_for = chosen.name
    ports = find_ports(network=network)
    if as_json:
        output.print_json({"bench": str(path), "written_for": written_for, **asdict(ports)})
        return
    _show_ports(ports, network)
    if written_for is None:
        output.say(f"{path} exists already and is left as it is.")
        return
    output.say(f"Wrote {path} for {written_for}. Fill in its addresses, then: rig check --bench {path}")
    if not procedure:
        output.say("For another procedure: rig init PROCEDURE -o FILE")


def check(
    bench: Annotated[Path, typer.Option("--bench", metavar="FILE", help="The bench file.")] = USUAL_BENCH,
    trace: options.Trace = False,
    units: options.Units = "si",
    as_json: options.Json = False,
) -> int:
    spec, findings = load_bench(bench), []
    if spec.simulated and not as_json:
        output.say("SIMULATED bench", "yellow")
    with ExitStack() as held:
        recorder = held.enter_context(recording(spec, Path())) if trace else None
        for finding in check_bench(spec, recorder):
            findings.append(finding)
            if not as_json:
                _show_finding(finding, units)
    failed = [f"[{finding.section}]" for finding in findings if not finding.ok]
    content = {
        "ok": not failed,
        "simulated": spec.simulated,
        "instruments": [finding.to_json() for finding in findings],
        "trace": str(recorder.path) if recorder else None,
    }
    text = f"Not ready: {', '.join(failed)}." if failed else "Every instrument is ready."
    output.report(
        text + (f" The trace is in {recorder.path}." if recorder else ""), lambda: content, as_json=as_json
    )
    return 3 if failed else 0


def _show_ports(ports: Ports, network: bool) -> None:
    searched = "" if network else " (--network looks on the network too)"
    for heading, found in (("Serial ports", ports.serial), (f"VISA resources{searched}", ports.visa)):
        output.say(heading, "bold")
        output.table(None, [(port.address, port.description) for port in found] or [("none", "")])
    for note in ports.notes:
        output.say(f"  {note}")
    output.say()


def _show_finding(finding: Finding, units: System) -> None:
    where = f" at {finding.address}" if finding.address else ""
    verdict, style = ("ok", "bold green") if finding.ok else ("FAILED", "bold red")
    output.say(f"[{finding.section}] {finding.driver}{where}: {verdict}", style)
    rows = {"identity": finding.identity} if finding.identity else {}
    rows |= {name: reading.format(units) for name, reading in finding.readings.items()}
    if listed := [*rows.items(), *finding.settings.items()]:
        output.table(None, [(name.replace("_", " "), text) for name, text in listed])
    for warning in finding.warnings:
        output.say(f"  Warning: {warning}", "yellow")
    for problem in finding.problems:
        output.say(f"  {problem}", "red")
    output.say()
