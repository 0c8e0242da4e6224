"""Series of commands that between them print every command's JSON. Each runs in a folder of `lay_out`."""

import io
import json
import shlex
import shutil
from contextlib import redirect_stdout
from pathlib import Path

from rig.cli import main
from tests.support import spawn, wait_for

RELEASES = Path(__file__).parent / "releases"
STORED_RUNS = Path(__file__).parents[1] / "fixtures" / "format-1"


def lay_out(release):
    shutil.copytree(release / "examples", "examples")
    shutil.copytree(STORED_RUNS, "runs")


def call(line):
    """The exit status and the JSON of `rig LINE --json`."""
    with redirect_stdout(io.StringIO()) as printed:
        status = main([*shlex.split(line), "--json"])
    return status, json.loads(printed.getvalue())


def _each(*lines):
    for line in lines:
        yield line, *call(line)


def _outermost(*lines):
    """What lies below a live run's first keys depends on the moment."""
    for line, status, content in _each(*lines):
        yield line, status, dict.fromkeys(content)


def stored():
    """The one series whose numbers are frozen too."""
    yield from _each(
        "show basket-release",
        "show 174432",
        "show 174435",
        "fit basket-release",
        "compare basket-release",
        "compare 174432",
        "life 174432 examples/lives.csv",
        "life examples/lives.csv --at '65 lbf'",
        "fit examples/logger.csv --signal Kraft",
        "fit examples/logger.csv --signal Kraft --formula 'a + b*t' --start a=1 --start b=1",
    )


def quick():
    yield from _each(
        "runs",
        "list",
        "solve",
        "solve hinge-stress",
        "solve hinge-stress --help",
        "solve hinge-stress --sweep 'load=50:60 lbf:2'",
        "verify hinge-stress",
        "init hinge-fatigue -o bench.toml",
        "import examples/logger.csv -o logger.parquet",
        "export 174432 -o tables",
        "run examples/spring_rate.py --sim",
        "show nothing-of-the-kind",
    )


def files():
    yield from _each(
        "report basket-release -o release.html",
        "fit basket-release -o fit.svg",
        "fit examples/logger.csv examples/logger.csv --signal Kraft",
        "solve basket-drive --using basket-release",
        "resume 174435 --yes",
        "run examples/three_hinges.toml --sim",
        "show sequence",
    )


def solvers():
    yield from _each(*(f"solve {solver['name']}" for solver in call("list solvers")[1]["solvers"]))


def experiments():
    for name in (procedure["name"] for procedure in call("list procedures")[1]["procedures"]):
        shorter = " cycles=100 required_cycles=100" * (name == "hinge-fatigue")
        yield from _each(f"run {name} --sim --yes{shorter}")
        yield f"compare {name}", *call("compare latest")


def live():
    started = list(_outermost("run hinge-fatigue --sim --detach --speed 1 sim.ask=yes"))
    try:
        wait_for(lambda: (call("show latest")[1]["live"] or {}).get("prompt"))
        going = [*_each("show latest"), *_outermost("note latest oiled", "answer latest", "pause latest")]
    finally:
        stopped = list(_outermost("stop latest"))
    yield from started + going + stopped
    with spawn("sim", "serve", "load-deflection", "--bench", "served.toml", "--json") as server:
        printed = ""
        while not printed.endswith("\n}\n"):
            line = server.stdout.readline()
            assert line, server.stderr.read()
            printed += line
        yield "sim serve", 0, json.loads(printed)
        yield from _each("check --bench served.toml")


SESSIONS = {each.__name__: each for each in (stored, quick, files, solvers, experiments, live)}


def keys_of(content, path=""):
    """Every key at every depth, like 'fits[].model', and the type of each value that is not null."""
    if isinstance(content, dict):
        below = (keys_of(value, f"{path}.{key}".removeprefix(".")) for key, value in content.items())
    elif isinstance(content, list):
        below = (keys_of(item, f"{path}[]") for item in content)
    else:
        kind = {bool: "bool", str: "text", int: "number", float: "number"}.get(type(content))
        below = [{f"{path}: {kind}"}] if kind else []
    return ({path} if path and not path.endswith("]") else set()).union(*below)


def values_of(content, path=""):
    """The numbers, truth values, units and verdicts, by paths like 'fits[one-mass].sse'."""
    if isinstance(content, dict):
        parts = {f"{path}.{key}".removeprefix("."): value for key, value in content.items()}
    elif isinstance(content, list):
        labels = [_label(item) for item in content]
        labels = labels if all(labels) and len(set(labels)) == len(labels) else range(len(content))
        parts = {f"{path}[{label}]": item for label, item in zip(labels, content, strict=True)}
    else:
        is_word = path.rpartition(".")[2] in ("unit", "verdict", "status", "best")
        return {path: content} if isinstance(content, int | float) or (content and is_word) else {}
    found = {key: value for name, part in parts.items() for key, value in values_of(part, name).items()}
    if isinstance(content, list) and content and isinstance(content[0], dict) and "model" in content[0]:
        found[f"{path} begin with"] = content[0]["model"]
    return found


def _label(item):
    return isinstance(item, dict) and (item.get("model") or item.get("name"))
