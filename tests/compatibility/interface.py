"""Today's commands, names and declared inputs, in the form in which a release's are frozen.

Each thing `offers` some facts, and `requires` some arguments or members. A later version may offer more and
require less. The imports from inside the product follow it when it moves; the frozen files never change.
"""

import dataclasses
import inspect
import re
from collections import defaultdict
from pathlib import Path
from typing import Literal, Protocol, get_args, get_origin, get_type_hints

import typer

import models.fitting
import rig
from drivers.registry import built_in_names, driver_class
from drivers.roles import roles_of
from models import inputs
from models.solvers import all_solvers
from procedures.catalog import find_procedure
from rig.bench.assembly import assemble
from rig.bench.simulation import bench_names, instruments_of, settings_of
from rig.bench.spec import load_bench, part_roles
from rig.cli import _app
from tests.compatibility.sessions import call
from tests.support import ScriptedPort

_PLAIN = (bool, int, float, str, tuple, type(None))
_MADE_BY_THE_ENGINE = {"rig.Run"}  # a script is given one, and cannot make one


def entry(offers=(), requires=()):
    return {"offers": sorted(set(offers)), "requires": sorted(set(requires))}


def commands(command=None, name="rig"):
    command = command or typer.main.get_command(_app())
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    offers = [f"argument {place}" for place in range(len(arguments))]
    offers += [f"many of argument {place}" for place, each in enumerate(arguments) if each.nargs < 0]
    for option in options:
        for flag in option.opts + option.secondary_opts:
            offers.append(flag if option.is_flag else f"{flag} VALUE")
            offers += [f"{flag} repeated"] * option.multiple
            offers += [f"{flag} {choice}" for choice in _choices(option.type_descriptor.annotation)]
    requires = [f"argument {place}" for place, each in enumerate(arguments) if each.required]
    found = {name: entry(offers, requires + [each.opts[0] for each in options if each.required])}
    for word, below in getattr(command, "commands", {}).items():
        found |= commands(below, f"{name} {word}")
    return found


def exported_names():
    found = {}
    things = {f"rig.{name}": getattr(rig, name) for name in rig.__all__}
    things |= {f"models.fitting.{name}": getattr(models.fitting, name) for name in ["fit_function"]}
    for name, thing in things.items():
        if not inspect.isclass(thing):
            found[name] = _signature(thing)
            continue
        found |= _members(name, thing)
        if not (_is_role(thing) or issubclass(thing, Exception) or name in _MADE_BY_THE_ENGINE):
            found[f"{name}()"] = _signature(thing)
    found["class(rig.Design)"] = _signature(rig.Design.__init_subclass__)
    return found


def results():
    """What the exported functions hand back. It needs the stored runs and the examples in this folder."""
    run = rig.open_run("basket-release")
    comparison, life = rig.compare(run), rig.life("examples/lives.csv")
    kinds = {
        "a run": type(run),
        "a fit": type(rig.fit(([0, 1, 2, 3], [0, 1.1, 1.9, 3]), formula="a*t", start={"a": 1})[0]),
        "a comparison": type(comparison),
        "a compared row": type(comparison.rows[0]),
        "a life analysis": type(life),
        "a life fit": type(life.fits[0]),
        "a life parameter": type(life.fits[0].parameters["exponent"]),
        "a solution": type(rig.solve("hinge-stress")),
        "a sweep": type(rig.solve("hinge-stress", sweep={"load": (100, 200, 2)})),
        "a table": get_type_hints(rig.Run.table)["return"],
        "a trace": get_type_hints(rig.Oscilloscope.fetch)["return"],
        "a crank's state": get_type_hints(rig.FatigueCrank.look)["return"],
    }
    return {key: value for name, kind in kinds.items() for key, value in _members(name, kind).items()}


def declarations():
    found = {}
    for name in built_in_names():
        driver = driver_class(name)
        others = [f"role {role}" for role in roles_of(driver)] + [f"part {p}" for p in part_roles(driver)]
        needed = [part for part, role in part_roles(driver).items() if not inputs.without_none(role)[1]]
        found[f"driver {name}"] = _declared(inputs.inputs_of(driver), others, needed)
    for listed in call("list procedures")[1]["procedures"]:
        procedure = find_procedure(listed["name"])
        others = [f"section {name}" for name in procedure.needs] + ["resumable"] * procedure.resumable
        needed = [name for name, need in procedure.needs.items() if not need.optional]
        found[f"procedure {procedure.name}"] = _declared(procedure.inputs, others, needed)
    for name in bench_names():
        sections = [f"section {section}" for section in instruments_of(name)]
        found[f"simulated bench {name}"] = _declared(settings_of(name), sections, defaults=False)
    for name, solver in all_solvers().items():
        outputs = [f"output {key} in {output.unit}" for key, output in solver.outputs.items()]
        found[f"solver {name}"] = _declared(solver.inputs, outputs)
    found["fit models"] = entry(f"{m['name']} of {m['family']}" for m in call("list models")[1]["models"])
    return found


def sections_built_from(bench_file):
    """The names of a bench file's drivers, built on ports that lead nowhere."""
    with assemble(load_bench(Path(bench_file)), ports=defaultdict(ScriptedPort)) as bench:
        return set(bench.drivers)


def _choices(annotation):
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def _declared(declared, offers=(), requires=(), defaults=True):
    offers = list(offers)
    for name, each in declared.items():
        offers.append(f"{name} in {each.unit}" if each.kind in (float, tuple) else name)
        offers += [f"{name} may be {choice}" for choice in (*each.choices, *[None] * each.optional)]
        if defaults and not each.required and each.default is not None:
            offers.append(f"{name} defaults to {_rounded(each.default_value)}")
    return entry(offers, [*requires, *(name for name, each in declared.items() if each.required)])


def _rounded(value):
    if isinstance(value, tuple):
        return ", ".join(map(_rounded, value))
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def _signature(function, skip=0):
    offers, requires = [], []
    for place, each in enumerate(list(inspect.signature(function).parameters.values())[skip:]):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            offers.append("*" if each.kind is each.VAR_POSITIONAL else "**")
            continue
        name = f"argument {place}" if each.kind is each.POSITIONAL_ONLY else each.name
        offers.append(name)
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            offers += [f"argument {place}", f"{name} is argument {place}"]
        if each.default is each.empty:
            requires.append(name)
        elif isinstance(each.default, _PLAIN) and each.default is not None:
            offers.append(f"{name} defaults to {each.default!r}")
    return entry(offers, requires)


def _is_role(kind):
    return Protocol in kind.__bases__


def _members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__ not in ("builtins", "typing", "abc")]
    members = {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}
    for base in own:
        if inspect.isfunction(init := vars(base).get("__init__")) and not dataclasses.is_dataclass(base):
            members |= set(
                re.findall(r"self\.(\w+)(?=(?:, self\.\w+)*(?:: [^=\n]+)? = )", inspect.getsource(init))
            )
    members = {each for each in members if not each.startswith("_") or each in ("__enter__", "__exit__")}
    bases = [f"is a {base.__name__}" for base in kind.__mro__[1:] if base.__name__ in rig.__all__]
    bases += [f"is a {base.__name__}" for base in kind.__mro__ if base.__name__.endswith("Error")]
    # A driver fills a role by having its members, so a new member would shut released drivers out.
    found = {name: entry([*members, *bases], members if _is_role(kind) else ())}
    for member in sorted(members):
        method = getattr(kind, member, None)
        if callable(method) and not member.startswith("_"):
            unbound = inspect.isfunction(inspect.getattr_static(kind, member))
            found[f"{name}.{member}"] = _signature(method, skip=unbound)
    return found
