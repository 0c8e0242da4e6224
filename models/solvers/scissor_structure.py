"""Stiffness, first mode and pin friction of a deployed scissor array (Reed, Blanton and Wilms, 1968)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.chart import Axis, Chart, Floats, Series
from models.inputs import given
from models.solvers.answer import Answer, Real, flag, gives, require
from models.solvers.solver import Solver

CANTILEVER_ROOT = 1.875104  # first root of cos x cosh x = -1


@dataclass
class FrameStiffness(Answer):
    bay_compliance: Real = gives("m/N", "cb")
    bending_compliance: Real = gives("m/N", "cB")
    axial_compliance: Real = gives("m/N", "cA")
    frame_stiffness: Real = gives("N/m", "Of one frame at its tip, k = 1 / (cB + cA)")
    small_angle_stiffness: Real | None = gives("N/m", "The same by the published small-angle theory")
    equivalent_mass: Real = gives("kg", "meq = 3 M / 1.875104⁴")
    natural_frequency: Real = gives("Hz", "sqrt(nf k / meq) / 2π")


def scissor_stiffness(
    bay_count: int = given(4, "Full bays, N", at_least=1, at_most=1000),
    bay_pitch: float = given("100 in", "d", above=0),
    frame_count: int = given(2, "Frames side by side, nf", at_least=1),
    array_mass: float = given("600 lb", "M", above=0),
    panel_fold_angle: float = given("4 deg", "p1", above=0, below="90 deg"),
    scissor_fold_angle: float = given("26 deg", "p2", above=0, below="90 deg"),
    pin_offset_ratio: float = given(0.02, "Depth of a link over its length, e", at_least=0),
    youngs_modulus: float = given("1e7 psi", "E", above=0),
    second_moment: float = given("0.208 in^4", "Of every link, I", above=0),
    section_area: float = given("0.375 in^2", "Of every link, A", above=0),
) -> FrameStiffness:
    """Tip stiffness of a deployed scissor frame, and the frequency of the array as one mass.

        q = 1 / (tan p1 + tan p2)        Σa runs over a = p1, p2 and Σj over j = 1..N
        cb = Σa q² d³ sin²a / (3 E I cos³a)        cB = cb Σj j²
        cA = Σa q² d / (2 E A cos³a) [1 + Σj ((2j cos²a - 1)² + (2j cos²a + 1)²)]
        small-angle stiffness = 3 E I (p1 + p2)² / (d³ Σj j² Σa (a - e/2)²)

    Both root pins are fixed, and a half bay carries the load, so the span is (N + 1/2) d. Deflections are
    small, with no play or buckling. Compare a bench with `frame_stiffness`.
    """
    folds = np.array([panel_fold_angle, scissor_fold_angle])
    cos, rigidity = np.cos(folds), youngs_modulus * second_moment
    squares = bay_count * (bay_count + 1) * (2 * bay_count + 1) / 6
    shared = bay_pitch / (np.tan(folds).sum() ** 2 * cos**3)
    bay = np.sum(shared * (bay_pitch * np.sin(folds)) ** 2) / (3 * rigidity)
    axial = np.sum(shared * (1 + 2 * bay_count + 8 * squares * cos**4)) / (2 * youngs_modulus * section_area)
    stiffness = 1 / (bay * squares + axial)
    levers = bay_pitch**3 * squares * np.sum((folds - pin_offset_ratio / 2) ** 2)
    mass = 3 * array_mass / CANTILEVER_ROOT**4
    return FrameStiffness(
        bay_compliance=bay,
        bending_compliance=bay * squares,
        axial_compliance=axial,
        frame_stiffness=stiffness,
        small_angle_stiffness=3 * rigidity * folds.sum() ** 2 / levers if levers else None,
        equivalent_mass=mass,
        natural_frequency=math.sqrt(frame_count * stiffness / mass) / math.tau,
        warnings=flag(not levers, "The pins are in line, so the small-angle theory finds no bending at all."),
    )


@dataclass
class FirstMode(Answer):
    angular_frequency: Real = gives("rad/s", "w")
    natural_frequency: Real = gives("Hz", "w / 2π")
    mode_shape: tuple[float, ...] = gives("1", "x at each centre from the root, 1 at the tip (a list)")
    vibration_energy: Real = gives("J", "Mm (w X)² / 2")
    modal_mass: Real = gives("kg", "Mm = Σ mi xi²")
    participation_factor: Real = gives("1", "Σ mi xi / Mm")
    second_frequency: Real = gives("Hz", "Of the second mode")
    tip_stiffness: Real = gives("N/m", "1 / F[N, N]")


def scissor_mode(
    bay_count: int = given(5, "N", at_least=2, at_most=1000),
    bay_mass: float = given("180 lb", "Mass lumped at each centre, m", above=0),
    tip_mass_fraction: float = given(0.5, "The last mass over m", above=0),
    tip_amplitude: float = given("0.363 in", "X", above=0),
    bay_compliance: tuple[float, ...] = given(
        "0.0176, 0.0322, 0.0426, 0.073, 0.073 in/lbf", "c: one for all bays, or N from the root", above=0
    ),
) -> FirstMode:
    """First bending mode of the array, with a mass at each centre.

        F[i, k] = Σ cn (i - n)(k - n) over n < min(i, k)        F diag(mi) x = x / w²

    For a uniform frame, c is scissor-stiffness's `bay_compliance` over the number of frames. Rotary inertia
    and motion along the array are left out.
    """
    require(
        len(bay_compliance) in (1, bay_count),
        f"bay_compliance has {len(bay_compliance)} values for {bay_count} bays. Give one, or one a bay.",
    )
    centers = np.arange(1.0, bay_count + 1)
    flexibility = flexibility_of(bay_compliance, bay_count)
    masses = bay_mass * np.append(np.ones(bay_count - 1), tip_mass_fraction)
    roots = np.sqrt(masses)
    values, vectors = np.linalg.eigh(flexibility * np.outer(roots, roots))
    shape = vectors[:, -1] / roots
    shape /= shape[-1]
    w, modal_mass = 1 / math.sqrt(values[-1]), masses @ shape**2
    drawn = Series("mode_shape", np.append(0.0, centers), np.append(0.0, shape))
    return FirstMode(
        angular_frequency=w,
        natural_frequency=w / math.tau,
        mode_shape=tuple(shape),
        vibration_energy=modal_mass * (w * tip_amplitude) ** 2 / 2,
        modal_mass=modal_mass,
        participation_factor=masses @ shape / modal_mass,
        second_frequency=1 / (math.tau * math.sqrt(values[-2])),
        tip_stiffness=1 / flexibility[-1, -1],
        curves=[lambda: Chart("First mode", Axis("centre"), Axis("deflection"), (drawn,))],
    )


def flexibility_of(bay_compliance: tuple[float, ...], bay_count: int) -> Floats:
    centers = np.arange(1.0, bay_count + 1)
    levers = np.maximum(centers[:, None] - (centers - 1), 0)
    return np.asarray((levers * np.array(bay_compliance)) @ levers.T, dtype=float)


@dataclass
class FrictionDamping(Answer):
    energy_loss_per_cycle: Real = gives("J", "dW")
    loss_ratio: Real = gives("1", "dW / W")
    friction_factor: Real = gives("1", "z")
    log_decrement: Real = gives("1", "L")
    equivalent_viscous_ratio: Real = gives("1", "L / sqrt(4π² + L²), which is about z / π")
    damped_period: Real = gives("s", "Td")
    cycles_to_fraction: Real = gives("1", "-ln(f) / L, not rounded")
    time_to_fraction: Real = gives("s", "Those cycles times Td")


def joint_friction(
    friction_coefficient: float = given(0.1, "μ", above=0),
    joint_multiplicity: int = given(1, "Copies of the list of joints, nj", at_least=1),
    pin_radius: tuple[float, ...] = given(
        "0.313, 0.313, 0.313, 0.313, 0.313, 0.313, 0.314, 0.314, 0.265, 0.265, 0.265, 0.265 in",
        "r: one for all joints, or one each",
        above=0,
    ),
    joint_force: tuple[float, ...] = given(
        "8.44, 5.45, 3.855, 2.336, 1.037, 0.293, 10.46, 7.24, 4.425, 2.55, 1.069, 0.233 lbf",
        "Amplitude R, likewise",
        at_least=0,
    ),
    joint_rotation: tuple[float, ...] = given(
        "0.3735, 0.4249, 0.8914, 0.3937, 0.4876, 0.0776, 0.0646, 0.1209, 0.1882, 0.0836, 0.0692, 0.0197 mrad",
        "Amplitude b, likewise",
        at_least=0,
    ),
    vibration_energy: float = given("0.04033 in*lbf", "At the same amplitude, W", unit="J", above=0),
    angular_frequency: float = given("1.037 rad/s", "w", above=0),
    remaining_fraction: float = given(0.1, "Part of the amplitude that is left, f", above=0, below=1),
) -> FrictionDamping:
    """Damping by dry friction in pins that the vibration itself loads.

        q'' + z w² |q| sign(q') + w² q = 0        dW = 2 μ nj Σ r R b        z = dW / (4 W)
        L = ln((1 + z) / (1 - z))        Td = (π / w) (1 / sqrt(1 - z) + 1 / sqrt(1 + z))

    z is not a viscous damping ratio. The model does not hold for preloaded pins, whose friction is constant.
    """
    lengths = [len(pin_radius), len(joint_force), len(joint_rotation)]
    require(
        min(lengths) > 0 and len(set(lengths) - {1}) <= 1,
        f"pin_radius, joint_force and joint_rotation have {lengths[0]}, {lengths[1]} and {lengths[2]} "
        "values. Give lists of one length, or single values.",
    )
    work = float(np.sum(np.array(pin_radius) * np.array(joint_force) * np.array(joint_rotation)))
    require(work > 0, "No joint both turns and carries a force, so nothing damps the array. Check the lists.")
    loss = 2 * friction_coefficient * joint_multiplicity * work
    z = loss / (4 * vibration_energy)
    require(
        z < 1,
        f"The friction factor is {z:.3g}: at 1 or more the joints stick and nothing vibrates. "
        "Check that vibration_energy belongs to the same amplitude as the forces.",
    )
    decrement = 2 * math.atanh(z)
    period = math.pi / angular_frequency * (1 / math.sqrt(1 - z) + 1 / math.sqrt(1 + z))
    cycles = -math.log(remaining_fraction) / decrement

    def envelope() -> Chart:
        part = np.linspace(0.0, 1.0, 101)
        peaks = Series("amplitude", part * cycles * period, np.power(remaining_fraction, part))
        return Chart("Decay", Axis("time", "s"), Axis("part of the amplitude left"), (peaks,))

    return FrictionDamping(
        energy_loss_per_cycle=loss,
        loss_ratio=loss / vibration_energy,
        friction_factor=z,
        log_decrement=decrement,
        equivalent_viscous_ratio=decrement / math.hypot(math.tau, decrement),
        damped_period=period,
        cycles_to_fraction=cycles,
        time_to_fraction=cycles * period,
        curves=[envelope],
    )


def _envelope(solve: Any, x: Floats, output: str) -> Any:
    """The share of a vibration that is left after x seconds."""
    answer = solve()
    return np.exp(-answer["log_decrement"] * x / answer["damped_period"])


SOLVERS = (scissor_stiffness, scissor_mode, Solver(joint_friction, {"envelope": _envelope}))
