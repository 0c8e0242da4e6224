import numpy as np
import pytest

from models import units
from models.inputs import assignments
from models.solvers import find_solver

seeds = pytest.mark.parametrize("seed", range(6))


def words(text):
    """'load=60 lbf; cycles=0' as a mapping."""
    return assignments(filter(None, text.split("; ")))


def si(name, given=""):
    return find_solver(name).resolve(words(given))


def solve(name, values=None, /, **changes):
    """The solver's own answer for SI values, which are its defaults unless given."""
    return find_solver(name).evaluate({**(values or si(name)), **changes})


def scattered(name, seed, names, by=0.3, given=""):
    """The defaults, with the named inputs each scaled by a seeded factor."""
    rng, values = np.random.default_rng(seed), si(name, given)
    return values | {key: values[key] * np.exp(rng.uniform(-by, by)) for key in names.split()}


def in_unit(quantity, unit):
    scale, offset = units.conversion(unit or quantity.unit, quantity.unit)
    return (quantity.value - offset) / scale


def derivative(function, x, step):
    return (function(x + step) - function(x - step)) / (2 * step)
