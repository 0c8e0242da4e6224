"""The seven experiments on their simulated benches: quick settings, and changed truths to recover."""

from models import units
from rig.runs.launch import launch
from rig.runs.requests import RunRequest

QUICK = {
    "basket-agitation": {"spin_up": 3, "settle": 4, "duration": 7},
    "linkage-sweep": {"step": "10 deg", "speed": "10 rpm"},
    "ring-down": {"duration": 12},
    "array-deployment": {"duration": 3},
    "load-deflection": {},
    "heater-step": {"duration": "20 min", "period": 5},
    "coning-calibration": {},
}
# Each differs from its design by more than the tolerance: procedure, parameters, truth.
CHANGED = {
    "basket": (
        "basket-agitation",
        {},
        {"clutch_constant": "78.41 in*lbf*s/rad", "damping": "30 in*lbf*s/rad"},
    ),
    "skew": (
        "linkage-sweep",
        {},
        {"coupler_length": "5.3 in", "skew_angle": "36 deg", "backlash": "0.4 deg"},
    ),
    "rocker": (
        "linkage-sweep",
        {"linkage": "crank-rocker"},
        {"crank_length": "1.22 in", "coupler_length": "6.1 in"},
    ),
    "ring": ("ring-down", {}, {"bay_compliance": "1.1 mm/N", "friction_coefficient": "0.2"}),
    "array": ("array-deployment", {}, {"start_angle": "23 deg", "extension_length": "54 mm", "lag": "30 ms"}),
    "flexure": ("load-deflection", {}, {"blade_thickness": "0.047 in", "hysteresis": "4 N"}),
    "frame": (
        "load-deflection",
        {"specimen": "scissor-stiffness"},
        {"youngs_modulus": "60 GPa", "slack": "1 mm"},
    ),
    "rod": ("heater-step", {}, {"conductivity": "120 W/(m*K)", "side_conductance": "0.04 W/K"}),
    "coning": (
        "coning-calibration",
        {},
        {"horn_length": "2.1 in", "horn_offset_angle": "13 deg", "play": "0.02 in"},
    ),
}


def experiment(name, sim=(), seed=0, **values):
    settings = {f"sim.{key}": value for key, value in dict(sim).items()}
    return launch(RunRequest(name, QUICK.get(name, {}) | values | settings, sim=True, seed=seed, yes=True))


def misses(run, truth):
    """How many of its own uncertainties each result is from the truth."""
    found = run.results
    return {
        name: (found[name].value - units.parse(text, found[name].unit)) / found[name].uncertainty
        for name, text in truth.items()
    }
