"""What every Oscilloscope must do, against its emulator with each doubtful fact set both ways."""

from functools import partial

import numpy as np
import pytest

from drivers.clock import VirtualClock
from drivers.errors import InstrumentError
from drivers.registry import driver_class, driver_names
from drivers.roles import roles_of
from drivers.roles.oscilloscope import Window
from drivers.sim.emulators.keysight_infiniivision import InfiniiVisionEmulator
from drivers.sim.emulators.rigol_dho import DHOEmulator
from drivers.sim.emulators.rigol_ds1000z import DS1000ZEmulator, RigolQuirks
from drivers.sim.emulators.scope import EXTERNAL
from drivers.sim.emulators.scpi import Refused
from drivers.sim.emulators.siglent_sds1000x_e import SDS1000XEEmulator, SiglentQuirks
from drivers.sim.emulators.tektronix import TektronixEmulator
from drivers.sim.world import World
from drivers.transport.link import Link
from models import inputs

ODD_RIGOL = RigolQuirks(1.0, shows_triggered=False, short_jumps=True, points_of_window=True)
ODD_SIGLENT = SiglentQuirks(-1, False, 127, 10**8, pairs_halve_depth=False, keeps_headers=True)
SCOPES = {
    "ds1054z": ("rigol-ds1000z", DS1000ZEmulator),
    "ds1202z-odd": ("rigol-ds1000z", partial(DS1000ZEmulator, channels=2, quirks=ODD_RIGOL)),
    "ds1054z-old": ("rigol-ds1000z", partial(DS1000ZEmulator, quirks=RigolQuirks(old_firmware=True))),
    "dho804": ("rigol-dho", DHOEmulator),
    "dho802-odd": ("rigol-dho", partial(DHOEmulator, channels=2, quirks=ODD_RIGOL)),
    "dsox": ("keysight-infiniivision", InfiniiVisionEmulator),
    "dsox-odd": (
        "keysight-infiniivision",
        partial(InfiniiVisionEmulator, shows_waiting=False, stammers=True, holes=3),
    ),
    "dsox3012": ("keysight-infiniivision", partial(InfiniiVisionEmulator, model="DSO-X 3012A")),
    "mso4104-early": ("tektronix", partial(TektronixEmulator, early_firmware=True)),
    "mso4104": ("tektronix", TektronixEmulator),
    "tbs1052": ("tektronix", partial(TektronixEmulator, model="TBS 1052B-EDU", stale_save=0.5)),
    "tbs2204-odd": ("tektronix", partial(TektronixEmulator, model="TBS2204B", forgets_trigger_time=True)),
    "sds1202": ("siglent-sds1000x-e", SDS1000XEEmulator),
    "sds1202-odd": ("siglent-sds1000x-e", partial(SDS1000XEEmulator, quirks=ODD_SIGLENT)),
}
WITHOUT_EXT = {"ds1054z", "ds1054z-old", "dho804", "tbs2204-odd"}
CANNOT_TELL_A_STOP = {"ds1054z-old", "dho804", "dho802-odd"}
WANTED = Window(0.3, 1.5, 0.07, 0.7)


class Stand:
    """A scope on a signal that stands at 0.4 V and rises by 1 V a second from the trigger."""

    def __init__(self, name, build, cable=1.0, **options):
        self.world = World(VirtualClock(), 0)
        self.triggered_at, self.shift = np.inf, 0.0
        self.emulator = build(self.world, {1: lambda time: self.volts(time - self.triggered_at) / cable})
        for channel in self.emulator.channels.values():  # as the last user left it
            channel.amperes = channel.limited = channel.fifty_ohms = True
        averaging = {"ACQW": "AVERAGE", "ACQuire:MODe": "AVE", "ACQuire:TYPE": "AVER"}
        self.emulator.words[self.emulator.acquisition] = averaging[self.emulator.acquisition]
        self.world.install("scope", name, self.emulator)
        driver = driver_class(name)
        link = Link(self.world.wires["scope"], self.world.clock, "scope")
        self.scope = driver(link, **inputs.resolve(inputs.inputs_of(driver), options))
        self.scope.connect()

    def volts(self, since_trigger):
        return 0.4 + self.shift + np.maximum(since_trigger, 0)

    def trigger(self, source=2, start=0, end=5):
        self.world.advance()
        self.triggered_at = self.world.time
        self.emulator.edge(source, start, end)

    def wait_past(self, *states):
        for _ in range(200):
            if (state := self.scope.state()) not in states:
                break
            self.world.clock.sleep(0.05)
        return state

    def arm(self, wanted=WANTED, points=10_000):
        window = self.scope.configure(wanted, points)
        self.scope.arm()
        assert self.wait_past("filling") == "ready"
        return window

    def fetch(self):
        assert self.wait_past("ready", "triggered") == "done"
        return self.scope.fetch()

    def assert_true_to_the_signal(self, trace):
        inside = (trace.time >= -WANTED.before) & (trace.time <= WANTED.after)
        error = (trace.volts - self.volts(trace.time))[inside]
        assert np.ptp(trace.time[inside]) > 0.76
        assert not trace.clipped[inside].any()
        assert max(abs(part.mean()) for part in np.array_split(error, 4)) < 0.003
        assert error.std() < 0.02


@pytest.fixture(params=SCOPES)
def model(request):
    return request.param


@pytest.fixture
def stand(model):
    return Stand(*SCOPES[model])


def test_every_scope_driver_is_held_to_this_contract():
    scopes = {name for name in driver_names() if "Oscilloscope" in roles_of(driver_class(name))}
    assert scopes == {name for name, _ in SCOPES.values()}


def test_a_shot_shows_the_signal_on_the_triggers_clock(stand):
    window = stand.arm()
    assert window.low <= 0.3 < 1.5 <= window.high < window.low + 2
    assert window.before >= 0.0699 and window.after >= 0.6999
    stand.trigger()
    stand.assert_true_to_the_signal(stand.fetch())


def test_a_deep_record_comes_whole_and_in_order(stand, model):
    stand.arm(points=500_000)
    stand.trigger()
    trace = stand.fetch()
    assert len(trace.time) >= (2500 if model == "tbs1052" else 400_000)
    stand.assert_true_to_the_signal(trace)


def test_it_is_deaf_while_filling_and_hears_once_ready(stand):
    stand.scope.configure(Window(0.3, 1.5, 2, 3), 1000)
    stand.scope.arm()
    stand.trigger()
    assert stand.scope.state() == "filling"
    assert stand.wait_past("filling") == "ready"
    stand.trigger()
    assert stand.wait_past("ready", "triggered") == "done"


def test_the_last_shot_does_not_pass_for_the_next(stand):
    stand.arm()
    stand.scope.force()
    first = stand.fetch()
    stand.shift = 0.5
    stand.scope.arm()
    assert stand.wait_past("filling") == "ready"
    assert stand.wait_past("ready") == "ready"
    stand.scope.force()
    assert stand.fetch().volts.mean() - first.volts.mean() == pytest.approx(0.5, abs=0.003)


@pytest.mark.parametrize("model", sorted(SCOPES.keys() - CANNOT_TELL_A_STOP))
def test_the_stop_key_is_not_taken_for_a_shot(stand):
    stand.arm()
    stand.scope.force()
    stand.fetch()
    stand.arm()
    stand.emulator.stop()
    with pytest.raises(InstrumentError, match="stopped without a trigger"):
        stand.wait_past("ready")


@pytest.mark.parametrize("shift", [-3, 3])
def test_a_signal_beyond_the_range_is_marked(stand, shift):
    stand.arm()
    stand.shift = shift
    stand.scope.force()
    assert stand.fetch().clipped.all()


def test_an_offset_beyond_a_fine_ranges_reach_takes_a_coarser_one(stand):
    stand.shift = 4.1
    window = stand.arm(Window(4.45, 4.55, 0.05, 0.05))
    assert window.low <= 4.45 and window.high >= 4.55
    stand.scope.force()
    trace = stand.fetch()
    assert trace.volts.mean() == pytest.approx(4.5, abs=0.003)


def test_a_falling_trigger_through_probes(model):
    stand = Stand(*SCOPES[model], cable=10, probe=10, trigger_edge="falling")
    stand.arm()
    stand.trigger(start=0, end=0.5)
    assert stand.wait_past("ready") == "ready"
    stand.trigger(start=0.5, end=0)
    stand.assert_true_to_the_signal(stand.fetch())


def test_the_external_trigger_works_or_is_said_to_be_missing(model):
    stand = Stand(*SCOPES[model], trigger="EXT")
    if model in WITHOUT_EXT:
        with pytest.raises(InstrumentError, match="Not every model has EXT"):
            stand.arm()
        return
    stand.arm()
    stand.trigger(EXTERNAL)
    stand.assert_true_to_the_signal(stand.fetch())


def test_what_it_cannot_do_is_refused(stand):
    with pytest.raises(InstrumentError, match="cannot show"):
        stand.scope.configure(Window(0, 500, 0.1, 1), 1000)
    with pytest.raises(InstrumentError, match="cannot record"):
        stand.scope.configure(Window(0, 5, 1, 1e5), 1000)


def test_a_rigols_impossible_reference_costs_only_a_few_codes_of_offset():
    stand = Stand("rigol-ds1000z", partial(DS1000ZEmulator, quirks=RigolQuirks(wrong_reference=True)))
    stand.arm()
    stand.scope.force()
    trace = stand.fetch()
    assert trace.volts.mean() == pytest.approx(0.4, abs=3 * trace.step)


def test_a_siglent_left_rolling_says_so():
    stand = Stand("siglent-sds1000x-e", partial(SDS1000XEEmulator, quirks=SiglentQuirks(roll_key=True)))
    with pytest.raises(InstrumentError, match="Switch Roll off"):
        stand.arm()


def test_what_the_last_user_left_on_an_input_is_undone(stand):
    def left():
        channel = stand.emulator.channels[1]
        return [channel.inverted, channel.amperes, channel.limited, not channel.direct, channel.probe != 1]

    assert all(left())
    stand.arm()
    assert not any(left())
    assert not (stand.emulator.has_fifty_ohms and stand.emulator.channels[1].fifty_ohms)


READ_BACK = [
    ("ds1054z", "CHANnel#:INVert"),
    ("dho804", "ACQuire:TYPE"),
    ("mso4104", "CH#:TERmination"),
    ("mso4104", "CH#:INVert"),
    ("tbs1052", "ACQuire:MODe"),
    ("sds1202", "C#:INVS"),
    ("sds1202", "ACQW"),
]


@pytest.mark.parametrize(("model", "header"), READ_BACK)
def test_a_setting_that_is_not_taken_is_refused(stand, header):
    stand.emulator.on(header, lambda *arguments: None)
    with pytest.raises(InstrumentError, match="did not take"):
        stand.arm()


@pytest.mark.parametrize(("model", "header"), READ_BACK)
def test_firmware_that_lacks_the_query_still_takes_a_true_shot(stand, header):
    def refuse(*arguments):
        raise Refused

    stand.emulator.on(f"{header}?", refuse)
    stand.arm()
    stand.trigger()
    stand.assert_true_to_the_signal(stand.fetch())
