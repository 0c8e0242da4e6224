"""Trying each instrument of a bench without moving anything."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

from drivers.bench import Bench
from drivers.errors import BadReply, InstrumentError, NoReply
from models import inputs
from models.errors import InputError, RigError
from models.quantity import Quantity
from rig.bench.assembly import assemble
from rig.bench.spec import BenchSpec, Section
from rig.bench.tracing import Recorder


@dataclass
class Finding:
    section: str
    driver: str
    address: str
    identity: str = ""
    readings: dict[str, Quantity] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)  # each with its likely cause and cure
    warnings: list[str] = field(default_factory=list)  # what does not keep a run from starting

    @property
    def ok(self) -> bool:
        return not self.problems

    def to_json(self) -> dict[str, Any]:
        readings = {name: reading.to_json() for name, reading in self.readings.items()}
        return vars(self) | {"readings": readings, "ok": self.ok}


def check_bench(spec: BenchSpec, recorder: Recorder | None = None) -> Iterator[Finding]:
    """A finding for each section, as it is made."""
    if not spec.sections:
        raise InputError("The bench file names no instrument. 'rig init' writes an example.")
    for name, top in spec.sections.items():
        with ExitStack() as held:
            try:  # one at a time, so that an instrument in use does not hide the others
                bench = held.enter_context(assemble(replace(spec, sections={name: top})))
            except InstrumentError as error:
                yield Finding(name, top.driver_name, top.address, problems=[str(error)])
                continue
            if recorder:
                recorder.watch(bench)
            for section in top.with_parts():
                yield _examine(section, bench)


def _examine(section: Section, bench: Bench) -> Finding:
    driver, finding = bench.drivers[section.name], Finding(section.name, section.driver_name, section.address)
    finding.warnings += inputs.warnings(section.options)
    if section.name in bench.warnings:
        finding.warnings.append(bench.warnings[section.name])
    if absent := [f"[{part.name}]" for part in section.parts.values() if part.name not in bench.identities]:
        finding.problems.append(f"Not tried, since it needs {' and '.join(absent)}.")
        return finding
    link = bench.links.get(section.name)
    heard_before = link.bytes_heard if link else 0
    try:
        finding.identity = bench.identities[section.name] = driver.connect()
    except Exception as error:
        finding.problems.append(_in_words(error))
        # A driver may have put the link's error in its own words.
        unanswered = any(isinstance(each, NoReply | BadReply) for each in (error, error.__context__))
        if link and unanswered and section.is_serial:
            finding.problems.append(_serial_advice(section, link.bytes_heard > heard_before))
        return finding
    for aspect in ("readings", "settings"):
        try:
            setattr(finding, aspect, getattr(driver, aspect)())
        except Exception as error:
            if (problem := _in_words(error)) not in finding.problems:
                finding.problems.append(problem)
    return finding


def _in_words(error: Exception) -> str:
    """A bug in one driver, which may be another package's, must not hide the other instruments."""
    if isinstance(error, RigError):
        return str(error)
    return f"Its driver failed with {error!r}. Send its author a trace from 'rig check --trace'."


def _serial_advice(section: Section, heard: bool) -> str:
    """Other rates are not tried: to a motor controller, bytes at the wrong rate could be a command."""
    used, usual = section.serial, section.driver.serial
    cause = (
        "Bytes came but made no sense: most likely a wrong baud rate or framing, or else another instrument."
        if heard
        else "If it has power and is on this port, suspect a wrong baud rate, framing or bus address."
    )
    hint = "" if used == usual else f" (the usual is {usual.baud} {usual.framing})"
    return (
        f"{cause} The port is at {used.baud} {used.framing}{hint}: set baud and framing as on the instrument."
    )
