"""How long `rig --help` takes, beside importing PyMeasure's experiment package."""

import subprocess
import sys

from benchmarks.harness import Result, best_times


def _python(*words: str) -> None:
    subprocess.run([sys.executable, *words], check=True, capture_output=True)


def measure() -> list[Result]:
    ours, theirs = best_times(
        lambda: _python("-m", "rig", "--help"), lambda: _python("-c", "import pymeasure.experiment"), rounds=9
    )
    detail = f"{ours * 1000:.0f} ms against {theirs * 1000:.0f} ms"
    return [
        Result(
            "`rig --help` / `import pymeasure.experiment`, time", ours / theirs, at_most=0.5, detail=detail
        )
    ]
