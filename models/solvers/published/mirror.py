"""Vukobratovich and Hillman (1983): the socket, clamp and flexures of the mirror mount."""

from collections.abc import Iterator

from models.solvers.published import Differs, Figure, Printed, figures

_DIGIT = "A misprint of one digit."
_COPIED = "The entry is a copy of the one for 75 deg."
_FORCE = "The table uses a pad force of 32.8 lbf, but the report's own equation and Table 1 give 95.85 lbf."
_FACTOR = "The table leaves out the factor 0.798 K."
_LOW = "This row is 0.8 % low for every material."
_SWAPPED = "Two digits are swapped."
_ROUNDED = "The print is rounded, to the unsafe side."
_LENGTH = "The print comes from putting the width, 1.247 in, for the length."
_LANDING = "The print does not follow from its own formula: it falls as if L were held near 1.2 in."
_SUMMARY = "The summary disagrees with the report's own Table 11; its shear also lacks a factor of 1000."
_DOUBLED = "The printed sizing equation doubles the bending term; with bending_factor=2 it agrees."


def published() -> Iterator[Figure]:
    for part in (_socket, _contact, _clamp, _flexure, _width):
        yield from part()


def _socket() -> Iterator[Figure]:
    stresses: list[tuple[float, int, Printed]] = [
        (2, 30, "833 psi"),
        (4.5, 55, Differs("3072 psi", "3022", _DIGIT)),
        (4.5, 65, "3266 psi"),
        (9, 70, "6146 psi"),
        (9, 80, Differs("6089 psi", "5929", _COPIED)),
    ]
    for g, angle, printed in stresses:
        given = {"load_factor": g, "socket_angle": f"{angle} deg"}
        yield from figures("mirror-socket", 0.002, f"{g} g, {angle} deg", given, socket_stress=printed)
    for mu, slip in [(0.4, "59.5 deg"), (0.605, "68.8 deg"), (1.0, "82.7 deg")]:
        yield from figures(
            "mirror-socket", "0.1 deg", f"μ {mu}", {"friction_coefficient": mu}, min_slip_angle=slip
        )
    for g, preload in [(4.5, "60 lbf"), (1, "13.3 lbf")]:
        yield from figures("mirror-socket", 0.005, f"{g} g", {"load_factor": g}, preload=preload)


def _contact() -> Iterator[Figure]:
    yield from figures("mirror-contact", 0.003, socket_radius="0.338 in", contact_length="0.563 in")
    materials = {"Invar": ("21.4e6 psi", 0.33), "PTFE": ("6.5e5 psi", 0.46), "silver": ("11e6 psi", 0.33)}
    rows: list[tuple[str, float, float, Printed]] = [
        ("Invar", 0.4, 32.8, "3309 psi"),
        ("Invar", 0.5, 32.8, Differs("3670 psi", "3701", _LOW)),
        ("Invar", 1, 32.8, "5236 psi"),
        ("Invar", 0.4, 95.85, Differs("3309 psi", "5658", _FORCE)),
        ("Invar", 1, 95.85, Differs("5236 psi", "8954", _FORCE)),
        ("PTFE", 0.4, 32.8, Differs("282 psi", "1058", _FACTOR)),
        ("PTFE", 1, 32.8, Differs("446 psi", "1674", _FACTOR)),
        ("silver", 0.4, 32.8, Differs("775 psi", "2908", _FACTOR)),
        ("silver", 1, 32.8, Differs("1227 psi", "4602", _FACTOR)),
    ]
    for material, error, force, printed in rows:
        given = dict(zip(["clamp_modulus", "clamp_poisson"], materials[material], strict=True))
        given |= {"angle_error": f"{error} deg", "normal_force": f"{force} lbf"}
        yield from figures(
            "mirror-contact", 0.003, f"{material}, {error} deg, {force} lbf", given, contact_stress=printed
        )


def _clamp() -> Iterator[Figure]:
    for edge, head in [(0.01, "8394 psi"), (0.06, "1399 psi"), (0.25, "336 psi")]:
        yield from figures(
            "mirror-clamp", 0.001, f"T {edge} in", {"edge_thickness": f"{edge} in"}, head_stress=head
        )
    stems: list[tuple[float, Printed]] = [
        (0, "2500 psi"),
        (0.8, "9718 psi"),
        (1.2, Differs("13372 psi", "13327", _SWAPPED)),
        (2, "20545 psi"),
    ]
    for length, stem in stems:
        yield from figures(
            "mirror-clamp", 0.001, f"H {length} in", {"stem_length": f"{length} in"}, stem_stress=stem
        )
    yield from figures("mirror-clamp", 0.001, max_stem_length=Differs("0.85 in", "0.8313", _ROUNDED))


def _flexure() -> Iterator[Figure]:
    name = "mirror-flexure"
    # L, b; force; landing stress as printed and recomputed; the three moments; the shear
    rows: list[tuple[float, float, Printed, tuple[float, str], str, int, int, int]] = [
        (1.5, 1.247, Differs("82.8 lbf", "47.55", _LENGTH), (193, "197.3"), "0.136", 1496, 1163, 1551),
        (1.75, 1.469, "35.3 lbf", (127, "183.2"), "0.101", 1511, 1630, 1863),
        (2.5, 2.122, "17.5 lbf", (79.5, "165.7"), "0.050", 1528, 3440, 2752),
        (4, 3.509, "7.1 lbf", (45.4, "156.8"), "0.020", 1579, 9721, 4861),
    ]
    for length, width, force, (stress, ours), parallelism, radial, tangential, shear in rows:
        when, given = f"L {length} in", {"blade_length": f"{length} in", "blade_width": f"{width} in"}
        yield from figures(
            name, 0.01, when, given, flexure_force=force, parallelism_moment=f"{parallelism} in*lbf"
        )
        yield from figures(
            name,
            0.001,
            when,
            given,
            radial_tilt_moment=f"{radial} in*lbf",
            tangential_tilt_moment=f"{tangential} in*lbf",
            tangential_tilt_shear=f"{shear} lbf",
        )
        landing = given | {"axial_load": "120 lbf", "extra_lateral_load": "127.28 lbf"}
        yield from figures(
            name, 0.005, f"{when}, landing", landing, peak_stress=Differs(f"{stress} ksi", ours, _LANDING)
        )
    yield from figures(
        name,
        0.001,
        "least in the summary",
        {"blade_length": "1.5 in", "blade_width": "1.247 in"},
        tangential_tilt_moment=Differs("2300 in*lbf", "1163", _SUMMARY),
        tangential_tilt_shear=Differs("1.5 lbf", "1551", _SUMMARY),
    )


def _width() -> Iterator[Figure]:
    name = "mirror-flexure-width"
    for length, thickness, axial, lateral, printed, ours in [
        (1.75, 0.05, 3.2, 0.8, "1.469 in", "0.7665"),
        (1.75, 0.05, 0.8, 3.2, "3.259 in", "1.6443"),
        (2.5, 0.05, 3.2, 0.8, "2.122 in", "1.1271"),
        (2.5, 0.05, 0.8, 3.2, "4.678 in", "2.3567"),
        (1.75, 0.04, 3.2, 0.8, "2.309 in", "1.2177"),
    ]:
        when = f"L {length}, t {thickness}, Gz {axial}, Gx {lateral}"
        blade = {"blade_length": f"{length} in", "blade_thickness": f"{thickness} in"}
        given = {**blade, "axial_load_factor": axial, "lateral_load_factor": lateral}
        yield from figures(name, 0.005, when, given, required_width=Differs(printed, ours, _DOUBLED))
        yield from figures(name, 0.005, f"{when}, q 2", given | {"bending_factor": 2}, required_width=printed)
