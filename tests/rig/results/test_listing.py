"""rig list."""


def test_a_driver_with_no_role_says_what_it_is_a_part_of(cli):
    drivers = cli("list", "drivers", "--json").json["drivers"]
    parts = {driver["name"]: driver["summary"] for driver in drivers if not driver["roles"]}
    assert "icp-i7080" in parts
    assert all(summary.startswith("A part of fatigue-crank") for summary in parts.values())
