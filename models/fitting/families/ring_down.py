"""Free decay of one mode, under four kinds of damping. q is the signal less its offset.

    viscous-decay     q″ + 2 ζ ω q′ + ω² q = 0
    dry-friction      q″ + ω² x₀ sign(q′) + ω² q = 0
    quadratic-drag    q″ + β q′ |q′| + ω² q = 0
    joint-friction    q″ + z ω² |q| sign(q′) + ω² q = 0      (Reed, Blanton and Wilms, 1968)

`amplitude` and `phase` are those of the envelope and the cosine at `start_time`, by default the first sample.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from models.chart import Floats
from models.fitting.families.shared import Oscillation, complex_step, oscillations
from models.fitting.model import PER_SIGNAL, SIGNAL, SIGNAL_CHANGE, Curve, Model, Parameter, Values

_DRAG_DECAY = 4 / (3 * math.pi)
_DRAG_SLOWING = 0.0407  # the frequency falls by this times (β a)²
_STRONG_DRAG = 0.5


def _viscous(time: Floats, v: Values) -> Any:
    t = time - v["start_time"]
    angle = v["damped_angular_frequency"] * t + v["phase"]
    return v["offset"] + v["amplitude"] * np.exp(-v["decay_rate"] * t) * np.cos(angle)


def _viscous_derivatives(time: Floats, v: Values) -> Floats:
    t = time - v["start_time"]
    angle, envelope = v["damped_angular_frequency"] * t + v["phase"], np.exp(-v["decay_rate"] * t)
    shape = envelope * np.cos(angle)
    swing, turn = v["amplitude"] * shape, -v["amplitude"] * envelope * np.sin(angle)
    return np.array([t * turn, -t * swing, shape, turn, np.ones(len(t)), v["offset"] + swing])


def _dry(time: Floats, v: Values) -> Any:
    """Each half swing is a cosine about ±x₀ and loses 2 x₀. The motion sticks at a peak within x₀."""
    friction = v["friction_offset"]
    first_peak = v["amplitude"] + 2 * friction * v["phase"] / math.pi
    angle = v["angular_frequency"] * (time - v["start_time"]) + v["phase"]
    if friction.real > 1e-12 * v["amplitude"].real:
        last = math.pi * math.ceil(first_peak.real / (2 * friction.real) - 0.5)
        angle = np.where(angle.real < last, angle, last)
    halves = np.floor(angle.real / math.pi)
    swing = (first_peak - (2 * halves + 1) * friction) * np.cos(angle)
    return v["offset"] + (1 - 2 * (halves % 2)) * friction + swing


def _drag(time: Floats, v: Values) -> Any:
    """By the method of averaging, with the first correction to the waveform and to the frequency."""
    drag, first = v["drag"], v["amplitude"]
    turned = v["angular_frequency"] * (time - v["start_time"])
    size = first / (1 + _DRAG_DECAY * drag * first * turned)
    angle = turned * (1 - _DRAG_SLOWING * drag**2 * first * size) + v["phase"]
    overtones = np.sin(3 * angle) / (15 * math.pi) + np.sin(5 * angle) / (315 * math.pi)
    return v["offset"] + size * (np.cos(angle) + drag * size * overtones)


def _joint(time: Floats, v: Values) -> Any:
    """A quarter cosine inward at ω √(1 − z), then a quarter sine outward at ω √(1 + z)."""
    inward, outward = (v["angular_frequency"] * (1 + side * v["friction_factor"]) ** 0.5 for side in (-1, 1))
    quarter = math.pi / 2 / inward
    half = quarter + math.pi / 2 / outward
    progress = (time - v["start_time"]) / half + v["phase"] / math.pi
    halves = np.floor(progress.real)
    since_peak = (progress - halves) * half
    ratio = inward / outward
    peak = v["amplitude"] * np.exp(np.log(ratio) * (halves - v["phase"] / math.pi)) * (1 - 2 * (halves % 2))
    falling = since_peak.real < quarter.real
    angle = np.where(falling, inward * since_peak, math.pi / 2 + outward * (since_peak - quarter))
    return v["offset"] + peak * np.where(falling, 1.0, ratio) * np.cos(angle)


def _viscous_start(found: Oscillation, span: float) -> Values:
    return {"damped_angular_frequency": found.frequency, "decay_rate": found.decay}


def _dry_start(found: Oscillation, span: float) -> Values:
    """A straight envelope through two points of the exponential one."""
    later = min(span, 1.5 / found.decay)
    slope = found.amplitude * -math.expm1(-found.decay * later) / later
    return {"friction_offset": slope * math.pi / (2 * found.frequency)}


def _drag_start(found: Oscillation, span: float) -> Values:
    return {"drag": 1.5 * found.decay / (_DRAG_DECAY * found.frequency * found.amplitude)}


def _joint_start(found: Oscillation, span: float) -> Values:
    factor = min(math.tanh(math.pi * found.decay / found.frequency), 0.9)
    slowing = ((1 - factor) ** -0.5 + (1 + factor) ** -0.5) / 2
    return {"friction_factor": factor, "angular_frequency": found.frequency * slowing}


def _starts(
    own: Callable[[Oscillation, float], Values], time: Floats, signal: Floats, given: Values
) -> Sequence[Values]:
    return [
        {"angular_frequency": found.frequency, "amplitude": found.amplitude, "phase": found.phase}
        | {"offset": found.offset, **own(found, float(time[-1] - time[0]))}
        for found in oscillations(time - given["start_time"], signal, 3)
    ]


def _other_stops(time: Floats, v: Values) -> Sequence[Values]:
    """The side on which the motion sticks alternates with the count of half swings; each has a minimum."""
    span = v["angular_frequency"] * float(time[-1] - v["start_time"]) / math.pi
    if v["friction_offset"] * 2 * (span + 4) < v["amplitude"]:
        return []
    halves = v["amplitude"] / (2 * v["friction_offset"])
    changes = (sign * size for size in (0.5, 1, 2, 4) for sign in (-1, 1))
    return [
        {**v, "friction_offset": v["amplitude"] / (2 * (halves + more))}
        for more in changes
        if halves + more > 0
    ]


def _unaliased(time: Floats, v: Values) -> Values:
    """Even samples cannot tell a frequency from its aliases about the sampling rate. The lowest is meant."""
    name = "damped_angular_frequency" if "decay_rate" in v else "angular_frequency"
    steps = np.diff(time)
    usual = np.median(steps[steps > 0])
    rate = 2 * math.pi / steps[np.abs(steps - usual) <= 0.5 * usual].mean()
    folded = math.remainder(v[name], rate) if np.isfinite(rate) else v[name]
    return {name: abs(folded), "phase": math.remainder(v["phase"] * math.copysign(1, folded), 2 * math.pi)}


def _derive(v: Values) -> Values:
    """Where the damping depends on amplitude, its viscous equivalent is that of the first cycle."""
    if "decay_rate" in v:
        damped = v["damped_angular_frequency"]
        natural, decrement = math.hypot(damped, v["decay_rate"]), 2 * math.pi * v["decay_rate"] / damped
        derived = {"angular_frequency": natural, "damped_frequency": damped / (2 * math.pi)}
    else:
        natural, derived = v["angular_frequency"], {}
        if "friction_factor" in v:
            decrement = 2 * math.atanh(v["friction_factor"])
        elif "drag" in v:
            decrement = math.log1p(2 * math.pi * _DRAG_DECAY * v["drag"] * v["amplitude"])
        else:
            decrement = -math.log(max(1 - 4 * v["friction_offset"] / v["amplitude"], 1e-9))
    ratio = decrement / math.hypot(2 * math.pi, decrement)
    derived |= {
        "natural_frequency": natural / (2 * math.pi),
        "damping_ratio": ratio,
        "log_decrement": decrement,
    }
    if "stiffness" in v:
        derived |= {"inertia": v["stiffness"] / natural**2, "damping": 2 * ratio * v["stiffness"] / natural}
    return derived


def _caveats(time: Floats, v: Values) -> list[str]:
    caveats = []
    frequency = v.get("damped_angular_frequency") or v["angular_frequency"]
    if frequency * (time[-1] - time[0]) < 2 * math.pi:
        caveats.append("The record holds less than one cycle, so it may not be a ring-down at all.")
    if v.get("drag", 0.0) * v["amplitude"] > _STRONG_DRAG:
        caveats.append("The drag is too strong for this model's approximation. Start later with ‹window[0]›.")
    return caveats


def _model(
    name: str, summary: str, curve: Curve, own: tuple[Parameter, Parameter], start: Callable[..., Values]
) -> Model:
    parameters = (
        *own,
        Parameter("amplitude", SIGNAL_CHANGE, positive=True),
        Parameter("phase", "rad", location=True),
        Parameter("offset", SIGNAL, location=True),
    )
    return Model(
        name,
        "ring-down",
        summary,
        parameters,
        curve,
        partial(_starts, start),
        _viscous_derivatives if curve is _viscous else partial(complex_step, curve, parameters),
        inputs=(
            Parameter("start_time", "s"),
            Parameter("stiffness", "N*m/rad", positive=True, linear_unit="N/m"),
        ),
        defaults=lambda time, signal: {"start_time": float(time[0])},
        outputs=(
            _FREQUENCY,
            Parameter("natural_frequency", "Hz"),
            Parameter("damped_frequency", "Hz"),
            Parameter("damping_ratio"),
            Parameter("log_decrement"),
            Parameter("inertia", "kg*m^2", linear_unit="kg"),
            Parameter("damping", "N*m*s/rad", linear_unit="N*s/m"),
        ),
        derive=_derive,
        restarts=_other_stops if curve is _dry else None,
        tidy=_unaliased,
        caveats=_caveats,
    )


_FREQUENCY = Parameter("angular_frequency", "rad/s", positive=True)

MODELS = (
    _model(
        "viscous-decay",
        "A damped sine with an offset",
        _viscous,
        (
            Parameter("damped_angular_frequency", "rad/s", positive=True),
            Parameter("decay_rate", "1/s", lower=0.0),
        ),
        _viscous_start,
    ),
    _model(
        "dry-friction",
        "Constant friction: the peaks fall in a straight line, then the motion sticks",
        _dry,
        (_FREQUENCY, Parameter("friction_offset", SIGNAL_CHANGE, lower=0.0)),
        _dry_start,
    ),
    _model(
        "quadratic-drag",
        "Drag that grows with the square of the speed",
        _drag,
        (_FREQUENCY, Parameter("drag", PER_SIGNAL, lower=0.0)),
        _drag_start,
    ),
    _model(
        "joint-friction",
        "Pin friction in proportion to the deflection",
        _joint,
        (_FREQUENCY, Parameter("friction_factor", lower=0.0, upper=0.99)),
        _joint_start,
    ),
)
