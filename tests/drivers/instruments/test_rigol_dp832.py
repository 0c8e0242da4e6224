import math

import pytest

from drivers.errors import InstrumentError, SafetyFault
from drivers.sim.emulators.rigol_dp832 import DP832Emulator
from models.errors import InputError
from tests.drivers.instruments.mounting import connected, new_world, on_link, pass_time
from tests.support import ScriptedPort


def lines(*exchanges):
    pairs = [(each, None) if isinstance(each, str) else each for each in exchanges]
    return [(f"{request}\r\n".encode(), reply and f"{reply}\n".encode()) for request, reply in pairs]


def emulated(**quirks):
    world = new_world()
    emulator = DP832Emulator(world, **quirks)
    return world, emulator, connected(world, emulator, "rigol-dp832")


def test_identity_and_output_on_the_wire():
    identity = ("*IDN?", "RIGOL TECHNOLOGIES,DP832A,DP8C000000001,00.01.16")
    right, wrong = (":MEAS:ALL? CH1", "12.0010,0.4998,5.998"), (":MEAS:ALL? CH1", "12.0010,0.9998,5.998")
    with ScriptedPort(*lines(identity, identity, right, right, wrong, right)) as link:
        supply = on_link(link, "rigol-dp832")
        assert "DP832A" in supply.connect()
        assert supply.output() == supply.output() == (12.001, 0.4998)


def test_the_timer_is_set_and_read_back_before_the_output_goes_on():
    script = lines(
        ":OUTP CH1,OFF",
        ":INST CH1",
        (":DELAY?", "ON"),
        ":DELAY OFF",
        ":OUTP CH1,OFF",
        *[(":OUTP? CH1", "OFF")] * 2,
        ":INST CH1",
        ":TIME OFF",
        ":OUTP:TRAC CH1,OFF",
        ":OUTP:TRAC CH2,OFF",
        "*CLS",
        ":APPL CH1,0,0",
        ":TIME:PARA 0,12,1.5,600",
        ":TIME:GROUP 1",
        ":TIME:CYCLE N,1",
        ":TIME:ENDS OFF",
        (":SYST:ERR?", '0,"No error"'),
        (":TIME:PARA? 0,1", "#90000000200,12.000,1.5000,600;"),
        (":TIME:GROUP?", "1"),
        (":TIME:CYCLE?", "N,1"),
        (":TIME:ENDS?", "OFF"),
        ":TIME ON",
        (":TIME?", "ON"),
        ":OUTP CH1,ON",
        (":OUTP? CH1", "ON"),
    )
    with ScriptedPort(*script) as link:
        on_link(link, "rigol-dp832").switch_on(12, 1.5, 599.5)


@pytest.mark.parametrize(
    "header", ["TIMEr:PARAmeter", "TIMEr:GROUPs", "TIMEr:CYCLEs", "TIMEr:ENDState", "TIMEr[:STATe]"]
)
def test_if_any_timer_command_is_lost_no_power_flows(header):
    powers = []
    _, emulator, supply = emulated(on_power=powers.append)
    emulator.receive(b":TIME:PARA 0,30,3,99999\n:TIME:GROUP 9\n:TIME:CYCLE I\n:TIME:ENDS LAST\n")
    emulator.on(header, lambda *arguments: None)
    with pytest.raises(InstrumentError, match="stays off"):
        supply.switch_on(12, 1.5, 60)
    assert powers == []


@pytest.mark.parametrize(
    "quirks",
    [{}, {"numeric_flags": True}, {"timer_waits_for_output": False}, {"knows_extras": False}],
    ids=str,
)
def test_a_step_that_runs_out_is_no_fault(quirks):
    world, emulator, supply = emulated(**quirks)
    supply.switch_on(12, 0.25, 5)
    pass_time(world, 3, supply)
    assert supply.output() == (6, 0.25)  # at its current limit
    pass_time(world, 3, supply)
    assert (emulator.power, supply.active) == (0, False)


@pytest.mark.parametrize("event", ["trip", "power_cycle"])
def test_going_off_early_is_a_fault(event):
    world, emulator, supply = emulated()
    supply.switch_on(12, 1.5, 60)
    getattr(emulator, event)()
    with pytest.raises(SafetyFault, match="gone off early"):
        pass_time(world, 2, supply)


@pytest.mark.parametrize("failure", ["switched off", "never ends"])
def test_an_output_without_its_timer_is_switched_off(failure):
    world, emulator, supply = emulated()
    supply.switch_on(12, 1.5, 5)
    if failure == "switched off":
        emulator.receive(b":TIME OFF\n")
    else:
        emulator.outputs[1].run_out.at = 1e9
    with pytest.raises(SafetyFault, match="without its timer"):
        pass_time(world, 8, supply)
    assert not emulator.outputs[1].on


def test_two_outputs_keep_their_own_timers():
    world, emulator, first = emulated()
    second = on_link(first.link, "rigol-dp832", channel=2)
    first.switch_on(12, 1.5, 60)
    second.switch_on(5, 1, 2)
    pass_time(world, 5, first, second)
    second.switch_off()
    pass_time(world, 2, first, second)
    assert (emulator.power, emulator.outputs[2].on) == (6, False)


@pytest.mark.parametrize(
    "step", [(13, 1, 60), (12, 3.3, 60), (12, 1, math.inf), (math.nan, 1, 60), (12, 1, 0)]
)
def test_a_step_beyond_the_limits_sends_nothing(step):
    with ScriptedPort() as link, pytest.raises(InputError, match="at most"):
        on_link(link, "rigol-dp832", max_voltage="12 V").switch_on(*step)


def test_the_protection_on_the_wire():
    script = [(":OUTP:OVP? CH1", "ON"), (":OUTP:OVP:VAL? CH1", "13.000"), (":OUTP:OCP? CH1", "OFF")]
    with ScriptedPort(*lines(*[(":OUTP? CH1", "OFF")] * 2, *script)) as link:
        found = on_link(link, "rigol-dp832").settings()
    assert found["overvoltage protection"] == "switches the output off above 13 V"
    assert found["overcurrent protection"] == "off"
    assert emulated(knows_extras=False)[2].settings()["overvoltage protection"] == "not known"


@pytest.mark.parametrize("limits", [{"OVP": 10}, {"OCP": 0.2}], ids=str)
def test_protection_that_was_left_stays_and_its_trip_is_named(limits):
    _, emulator, supply = emulated()
    emulator.outputs[1].limits = dict(limits)
    with pytest.raises(InstrumentError, match="OVP and OCP"):
        supply.switch_on(12, 1.5, 60)
    assert (emulator.power, emulator.outputs[1].limits) == (0, limits)


def test_a_delayer_that_was_left_running_cannot_switch_a_safe_output_on():
    world, emulator, supply = emulated()
    emulator.receive(b":APPL CH1,30,3\n:DELAY ON\n")
    supply.switch_off()
    pass_time(world, 15)
    assert emulator.power == 0


def test_tracking_that_was_left_on_does_not_change_the_other_output():
    _, emulator, supply = emulated(channel=2)
    emulator.receive(b":APPL CH2,12,1\n:OUTP CH2,ON\n:OUTP:TRAC CH2,ON\n")
    supply.switch_on(5, 1, 60)
    assert emulator.power == 6
