"""What everything that moves or heats promises."""

import pytest

from drivers.errors import InstrumentError, SafetyFault
from drivers.roles.actuators import Actuator, MotorController, PowerSupply, ServoMotor, Switch
from drivers.roles.crank import FatigueCrank
from drivers.roles.sensors import Input
from drivers.sim.link_faults import add_link_faults
from tests.drivers.contract.mounts import each_of
from tests.drivers.instruments.mounting import pass_time

actuator, switch, supply = each_of(Actuator), each_of(Switch), each_of(PowerSupply)
motor, servo, crank = each_of(MotorController), each_of(ServoMotor), each_of(FatigueCrank)
contact = each_of(Input)


def running(mount):
    mount.start()
    pass_time(mount.world, 4, mount.it)
    assert mount.output() > 0
    assert mount.it.active
    return mount.it


def test_looking_at_it_starts_nothing(actuator):
    actuator.it.readings()
    assert "watchdog" in actuator.it.settings() or isinstance(actuator.it, FatigueCrank)
    pass_time(actuator.world, 1, actuator.it)
    assert (actuator.output(), actuator.it.active, actuator.it.watchdog) == (0, False, None)


def test_once_confirmed_safe_it_is_at_rest_and_can_start_again(actuator):
    for _ in range(2):
        it = running(actuator)
        it.make_safe()
        it.confirm_safe()
        assert (it.active, it.watchdog) == (False, None)
        assert actuator.output() == pytest.approx(0, abs=0.01)
        pass_time(actuator.world, 30)


def test_another_process_makes_it_safe_without_connecting(actuator):
    running(actuator)
    with actuator.rebuilt() as bench:
        assert bench.make_safe() == []
    assert actuator.output() == pytest.approx(0, abs=0.01)


def test_it_stops_by_itself_when_the_computer_dies(actuator):
    it = running(actuator)
    pass_time(actuator.world, 17 if isinstance(it, PowerSupply) else it.watchdog + 3)
    assert actuator.output() == 0


def test_having_stopped_by_itself_it_stays_stopped(actuator):
    it = running(actuator)
    pass_time(actuator.world, 30)
    if isinstance(it, PowerSupply):  # whose time has simply run out
        it.keep_alive()
    else:
        with pytest.raises(SafetyFault):
            pass_time(actuator.world, 2, it)
    pass_time(actuator.world, 0.5)
    assert actuator.output() == 0


def test_with_its_link_cut_it_complains_and_is_not_confirmed_safe(actuator):
    it = running(actuator)
    actuator.cut_links()
    with pytest.raises(InstrumentError):
        pass_time(actuator.world, 5, it)
    with pytest.raises(InstrumentError):
        it.confirm_safe()


def test_it_rides_out_faulty_replies(actuator):
    add_link_faults(actuator.world, 0.02)
    it = running(actuator)
    pass_time(actuator.world, 10, it)
    assert actuator.output() > 0
    it.make_safe()
    it.confirm_safe()
    assert actuator.output() == pytest.approx(0, abs=0.01)


def test_a_switch_shows_what_it_was_set_to(switch):
    for on in (False, True, True, False):
        switch.it.set(on)
        assert switch.it.is_on() == bool(switch.output()) == on


def test_a_motor_holds_each_speed_and_stops_at_zero(motor):
    for speed in (3.0, 6.0, 0.0):
        motor.it.set_speed(speed)
        assert speed == 0 or motor.it.watchdog
        pass_time(motor.world, 6, motor.it)
        assert [motor.it.speed(), motor.output()] == pytest.approx([speed] * 2, rel=0.05)
    assert not motor.it.active


def test_a_motor_runs_backwards(motor):
    motor.it.set_speed(-3.0)
    pass_time(motor.world, 4, motor.it)
    assert [motor.it.speed(), abs(motor.output())] == pytest.approx([-3, 3], rel=0.05)


def test_a_servo_counts_on_through_whole_turns_both_ways(servo):
    start = servo.it.position()
    for speed, seconds in ((5.0, 3), (-5.0, 6)):
        servo.it.set_speed(speed)
        pass_time(servo.world, seconds, servo.it)
        assert servo.it.position() - start == pytest.approx(servo.plant.angle, abs=0.002)
        assert abs(servo.plant.angle) > 7


def test_a_supply_gives_what_was_last_asked(supply):
    for volts, limit, expected in ((12, 1, (12, 0.5)), (6, 1, (6, 0.25)), (12, 0.1, (2.4, 0.1))):
        supply.it.switch_on(volts, limit, 60)
        pass_time(supply.world, 1.5, supply.it)
        assert supply.it.output() == pytest.approx(expected)
    supply.it.switch_off()
    assert (supply.output(), supply.it.active) == (0, False)


def test_a_crank_stops_on_its_count(crank):
    target = crank.it.look().turns + 12
    crank.it.run_until(target, 20.0)
    pass_time(crank.world, 30, crank.it)
    assert (crank.it.look().turns, crank.plant.hinge.cycles, crank.it.active) == (target, 12, False)


@pytest.mark.parametrize("interlock", ["guard", "estop"])
def test_a_crank_obeys_its_interlocks(crank, interlock):
    it = running(crank)
    crank.world.faults[interlock]()
    with pytest.raises(SafetyFault):
        it.keep_alive()
    it.make_safe()
    it.confirm_safe()
    with pytest.raises(SafetyFault):
        crank.start()
    pass_time(crank.world, 1)
    assert crank.output() == 0


def test_an_input_reads_what_is_so_and_changes_nothing(contact):
    assert (contact.it.is_on(), contact.output()) == (False, 0)
    running(contact)
    assert (contact.it.is_on(), contact.output() > 0) == (True, True)
