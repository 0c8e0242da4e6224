"""A run as JUnit XML, for continuous-integration servers."""

import re
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

from logs.files import replacing
from logs.provisional import remark
from logs.store import StoredRun
from models.errors import as_flags
from models.quantity import Quantity
from rig.text import limit_text

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_junit(run: StoredRun, path: Path) -> None:
    """A suite for the run, or for each step of a sequence; a case for each limit, and one for finishing."""
    root = ElementTree.Element("testsuites")
    for name, step in (run.step_runs() or {run.manifest.procedure: run}).items():
        root.append(_suite(name, step))
    if run.manifest.steps and run.status != "done":
        root.append(_suite(run.manifest.procedure, run, with_limits=False))
    text = ElementTree.tostring(root, encoding="unicode")
    with replacing(path) as draft:
        draft.write_text(
            '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_XML.sub("?", text), encoding="utf-8"
        )


def _suite(name: str, run: StoredRun | None, *, with_limits: bool = True) -> ElementTree.Element:
    suite = ElementTree.Element("testsuite", name=name + (" (simulated)" if run and run.simulated else ""))

    def case(title: str, trouble: str | None, message: str) -> None:
        element = ElementTree.SubElement(suite, "testcase", classname=name, name=title)
        if trouble:
            ElementTree.SubElement(element, trouble, message=message)
        else:
            ElementTree.SubElement(element, "system-out").text = message

    if run is None:
        case("finishes", "skipped", "The sequence ended before this step.")
    else:
        manifest = run.manifest
        started = datetime.fromisoformat(manifest.started)
        seconds = (datetime.fromisoformat(manifest.ended or manifest.started) - started).total_seconds()
        suite.attrib |= {"timestamp": f"{started:%Y-%m-%dT%H:%M:%S}", "time": f"{seconds:.3f}"}
        for title, limit in manifest.limits.items() if with_limits else ():
            message = f"{Quantity.from_json(limit['measured'])}, {limit_text(limit, 'si')}"
            if title in run.results and remark(run.results[title]):
                message += f" (not final; the result is {run.results[title]})"
            case(title, None if limit["passed"] else "failure", message)
        ending = " ".join(filter(None, [as_flags(manifest.message), *run.log_warnings, str(run.folder)]))
        case("finishes", None if run.status == "done" else "error", ending)
    counts = {"tests": "testcase", "failures": "*/failure", "errors": "*/error", "skipped": "*/skipped"}
    suite.attrib |= {count: str(len(suite.findall(pattern))) for count, pattern in counts.items()}
    return suite
