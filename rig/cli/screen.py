"""rig, with no command."""

import gc
import sys
from pathlib import Path

from models.errors import InputError
from models.units import System
from rig.cli import output


def open_screen(bench: Path | None, sim: bool, runs: Path | None, units: System | None) -> int:
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError(
            "The operator's screen needs a terminal (over SSH, use ssh -t). 'rig --help' lists the commands."
        )
    from rig.bench.spec import USUAL_BENCH
    from rig.runs.controller import BenchController

    controller = BenchController(bench, sim, runs)
    from rig.report.files import write_report
    from rig.tui.app import RigApp

    app = RigApp(controller, units, write_report)
    if not controller.has_bench and USUAL_BENCH.is_file():
        with app.showing_errors():  # a file that is only half filled in must not keep the operator out
            controller.use(USUAL_BENCH)
    gc.freeze()  # a full collection of the libraries' objects would hold a key up
    try:
        app.run()
    finally:
        controller.close()
    for each in controller.live_runs():
        output.say(
            f"{each.run.name} is still running. 'rig' attaches to it; 'rig stop {each.run.argument}' ends it."
        )
    return app.return_code or 0
