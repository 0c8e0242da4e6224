"""The table-top specimens of the bench experiments. Procedures and simulated benches share them."""

from models.design import Design

_UNSEEN = [
    *("deflection", "extra_lateral_load", "stress_concentration", "blade_separation", "parallelism_error"),
    *("radial_tilt", "tangential_tilt", "frame_count", "array_mass", "pin_offset_ratio"),
]


class Linkage(
    Design,
    solver=["skew-four-bar", "crank-rocker"],
    without=[
        *("driver_angle", "driver_rate", "driver_acceleration", "follower_torque"),
        *("crank_angle", "crank_speed"),
    ],
):
    """Either four-bar, turned slowly and with no load."""


class Specimen(
    Design,
    solver=["mirror-flexure", "scissor-stiffness"],
    without=_UNSEEN,
    elastic_modulus="16.5e6 psi",
    bay_pitch="390 mm",
    panel_fold_angle="10 deg",
    scissor_fold_angle="28 deg",
    youngs_modulus="69 GPa",
    second_moment="106.7 mm^4",
    section_area="80 mm^2",
):
    """A flexure at room temperature, or one frame of a four-bay array."""


class DeployedArray(
    Design,
    solver=["scissor-mode", "joint-friction"],
    without=["vibration_energy", "angular_frequency", "remaining_fraction"],
    bay_count=4,
    bay_mass="0.5 kg",
    tip_amplitude="20 mm",
    bay_compliance="0.9426 mm/N",
    friction_coefficient=0.3,
    joint_multiplicity=16,
    pin_radius="3 mm",
    joint_force="4 N",
    joint_rotation="7.3 mrad",
):
    """Its pins are vertical, so that gravity does no work. The joints' loads are assumed."""


class Deployer(
    Design,
    solver="scissor-deployment",
    without=["time", "stroke", "duration", "acceleration_factor", "panel_count", "dogleg_angle"],
    panel_half_length="200 mm",
    scissor_half_length="222 mm",
    crank_length="152 mm",
    extension_length="52.7 mm",
    pivot_outboard="11 mm",
    pivot_axial="99 mm",
    start_angle="20 deg",
):
    """The crank and first bay of that array."""


class Move(
    Design,
    solver="scissor-deployment",
    only=["stroke", "duration", "acceleration_factor"],
    stroke="88 deg",
    duration="6 s",
):
    """What that crank is told to do."""


class Rod(
    Design,
    solver="rod-temperature",
    without=[
        *("time", "position_fraction", "end_power", "distributed_power"),
        *("initial_temperature", "environment_temperature"),
    ],
    length="0.3 m",
    section_area="126.7 mm^2",
    radiator_area="0.005 m^2",
    side_conductance="0.03 W/K",
):
    """Half-inch aluminium in foam, with a black plate on its cold end."""
