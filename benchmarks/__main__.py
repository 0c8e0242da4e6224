"""`python -m benchmarks [NAME ...]` runs the benchmarks, each in a process of its own."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Result


def _measure(name: str) -> list[Result]:
    return import_module(f"benchmarks.{name}").measure()


def main(wanted: list[str]) -> int:
    names = sorted({path.stem for path in Path(__file__).parent.glob("[!_]*.py")} - {"harness"})
    if unknown := set(wanted) - set(names):
        print(f"No benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(names)}.", file=sys.stderr)
        return 2
    missed = False
    print("| benchmark | ratio | result | target | | detail |\n|---|---|---|---|---|---|")
    for name in wanted or names:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            for result in process.submit(_measure, name).result():
                verdict = "" if not result.target else "met" if result.met else "**missed**"
                value = f"{result.value:,.0f}" if result.value >= 100 else f"{result.value:.3g}"
                print(f"| {name} | {result.name} | {value} | {result.target} | {verdict} | {result.detail} |")
                missed |= not result.met
    return int(missed)


if __name__ == "__main__":
    # Workers find `_measure` by module name, which `__main__` is not.
    sys.exit(import_module("benchmarks.__main__").main(sys.argv[1:]))
