import pytest

from drivers.errors import InstrumentError, WrongInstrument
from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.emulators.icp_i7080 import I7080Emulator
from tests.drivers.instruments.mounting import connected, new_world, on_link, pass_time
from tests.support import ScriptedPort


def transcript(text):
    """Exchanges are apart by commas, request and reply by a space."""
    pairs = [[f"{line}\r".encode() for line in exchange.split()] for exchange in text.split(",")]
    return [(pair[0], pair[1] if pair[1:] else None) for pair in pairs]


ARMING = "~011 !01, ~014S !010000, ~014P !010000, ~013114 !01, ~012 !01114, ~**"
COUNTER_SET_UP = (
    "$020H05000 !02, $020L05000 !02, $0241 !02, $02A2 !02,"
    "@02G0 !0200000000, $0230 !02FFFFFFFF, $02501 !02, $0250 !021,"
    "@02G1 !0200000000, $0231 !02FFFFFFFF, $02511 !02, $0251 !021"
)
RELAY_LIFE = (
    f"$01M !017060, $01F !01A2.0, {ARMING}, #011001 >, @01 >010F,"
    "#011000 >, @01 >000F, @01 >000F, ~013014 !01, ~011 !01"
)


def test_a_relay_closes_under_the_watchdog_and_leaves_it_disarmed():
    with ScriptedPort(*transcript(RELAY_LIFE)) as link:
        relay = on_link(link, "icp-i7060", relay=1)
        assert relay.connect() == "ICP DAS I-7060, firmware A2.0"
        relay.set(True)
        relay.set(False)


@pytest.mark.parametrize(
    ("keys", "reply", "contacts"),
    [
        ({}, ">010E", (1, 1)),
        ({"inputs_first": True}, ">0E01", (1, 1)),
        ({"energised_reads": 1}, ">010E", (1, 14)),
    ],
)
def test_byte_order_and_polarity_are_settings(keys, reply, contacts):
    with ScriptedPort(*transcript(f"@01 {reply}")) as link:
        assert on_link(link, "icp-i7060", input=1, **keys).contacts() == contacts


def test_checksums_go_both_ways():
    with ScriptedPort(*transcript("@01A1 >010E14")) as link:
        assert on_link(link, "icp-i7060", input=1, checksum=True).is_on()
    assert I7060Emulator(new_world(), checksum=True).receive(b"$012B7\r") == b"!01400640B0\r"


def test_the_emulators_give_the_same_transcripts():
    for emulator, text in ((I7060Emulator(new_world()), RELAY_LIFE), (I7080Emulator(), COUNTER_SET_UP)):
        for request, reply in transcript(text):
            assert emulator.receive(request) == (reply or b"")


@pytest.mark.parametrize("old_firmware", [False, True])
def test_a_trip_outlasts_a_power_cut_until_the_next_start_clears_it(old_firmware):
    world = new_world()
    module = I7060Emulator(world, old_firmware=old_firmware)
    module.stored = {"S": 5, "P": 5}
    relay = connected(world, module, "icp-i7060", relay=1)
    relay.set(True)
    pass_time(world, 2.25)
    module.power_cycle()
    assert (module.relays, module.receive(b"#011001\r")) == (0, b"!\r")
    relay.set(False)
    relay.set(True)
    assert module.relays == 1


def test_the_counter_is_set_up_without_clearing_it():
    with ScriptedPort(*transcript(f"{COUNTER_SET_UP}, #020 >000186A0, #020 >000186A0")) as link:
        counter = on_link(link, "icp-i7080")
        counter.start_counting()
        assert counter.count() == 100_000


@pytest.mark.parametrize("readings", ["A8 A0 A0", "A0 80 A0", "A0 A1 F1"])
def test_one_wrong_digit_is_outvoted(readings):
    with ScriptedPort(*transcript(",".join(f"#020 >000186{low}" for low in readings.split()))) as link:
        assert on_link(link, "icp-i7080").count() in (100_000, 100_001)


def test_a_bouncing_switch_counts_once_only_through_the_filter():
    counter = connected(new_world(), module := I7080Emulator(), "icp-i7080")
    module.pulse(0)
    counter.start_counting()
    module.pulse(1)
    assert (counter.count(0), counter.count(1)) == (3, 1)


def test_another_module_or_frequency_mode_is_refused():
    with pytest.raises(WrongInstrument, match="is a 7080, not a 7060"):
        connected(new_world(), I7080Emulator(module=1), "icp-i7060", relay=1)
    module = I7080Emulator()
    module.type_code = "51"
    with pytest.raises(InstrumentError, match="type 51"):
        connected(new_world(), module, "icp-i7080")


def test_the_counters_modes_on_the_wire():
    with ScriptedPort(*transcript("$02A !021, $02B !022")) as link:
        found = on_link(link, "icp-i7080").settings()
    assert (found["gate"].partition(";")[0], found["inputs"]) == ("active high", "counter 1 isolated")


@pytest.mark.parametrize(("modes", "gate"), [({"A": 1, "B": 1}, "active high"), ({}, "not known")])
def test_a_counter_that_was_left_gated_stopped_and_limited_counts_every_pulse(modes, gate):
    module = I7080Emulator()
    module.modes, module.counting, module.maxima, module.presets = modes, [False] * 2, [3, 3], [2, 2]
    counter = connected(new_world(), module, "icp-i7080")
    assert counter.settings()["gate"].startswith(gate)
    counter.start_counting()
    for _ in range(10):
        module.pulse(0)
    assert counter.count() == 10


def test_one_garbled_name_is_no_other_module():
    with ScriptedPort(*transcript("$01M !017061, $01M !017060, $01F !01A2.0")) as link:
        assert on_link(link, "icp-i7060", relay=1).connect() == "ICP DAS I-7060, firmware A2.0"
