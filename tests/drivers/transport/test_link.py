"""The link's promises, on transcripts and on simulated wires with seeded faults."""

import itertools
from contextlib import suppress
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.clock import VirtualClock
from drivers.errors import BadReply, InstrumentError, NoReply, PortError
from drivers.sim.link_faults import Noise
from drivers.sim.wire import LineEmulator, Wire
from drivers.transport.link import Link, Marker, ending_with, of_length
from tests.support import ScriptedPort

LINE = ending_with(b"\r")
TIMEOUT = 0.1


class Module(LineEmulator):
    """Answers 'A:17' with '>17', which names no module, and 'A:who' with '!A'. A write is mirrored."""

    def __init__(self, name):
        self.name, self.heard = name, []

    def answer(self, line):
        name, _, question = line.partition(":")
        if name != self.name:
            return b""
        self.heard.append(question)
        reply = {"who": f"!{name}", "stop": line}.get(question, f">{question}")
        return f"{reply}\r".encode()


class Bus:
    def __init__(self, names="A", spoil=None, markers=True):
        self.clock = VirtualClock()
        self.wire = Wire(self.clock, lambda: None)
        self.wire.spoil = spoil
        self.modules = {name: Module(name) for name in names}
        self.wire.emulators += self.modules.values()
        self.link = Link(self.wire, self.clock, "bus")
        self.markers = {
            name: Marker(f"{name}:who\r".encode(), LINE, f"!{name}\r".encode().__eq__)
            for name in (names if markers else "")
        }

    def ask(self, name, question, **options):
        request = f"{name}:{question}\r".encode()
        return self.link.query(
            request, LINE, number, timeout=TIMEOUT, marker=self.markers.get(name), **options
        )

    def stop(self, name="A"):
        request, marker = f"{name}:stop\r".encode(), self.markers[name]

        def parse(reply):
            if reply != request:
                raise BadReply("not the acknowledgement")

        self.link.query(request, LINE, parse, timeout=TIMEOUT, marker=marker, mirrored=True, urgent=True)


def number(reply):
    if reply[:1] != b">" or not reply[1:-1].isdigit():
        raise BadReply("not a number")
    return int(reply[1:-1])


def fates(*delays):
    """Replies in turn are late by so many time-outs, or lost (None); the rest are on time."""
    left = itertools.chain(delays, itertools.repeat(0))
    return lambda request, reply, timeout: [] if (late := next(left)) is None else [(late * TIMEOUT, reply)]


def answers(bus, modules, count=40, **options):
    """Each question differs, so the answer to another shows. Returns how many were answered."""
    answered = 0
    for question, name in zip(range(count), itertools.cycle(modules)):
        with suppress(InstrumentError):
            assert bus.ask(name, question, **options) == question
            answered += 1
    return answered


def any_fates(latest):
    return st.lists(st.sampled_from([0, 0, None]) | st.floats(0.5, latest), max_size=25)


@given(any_fates(30), st.booleans(), st.booleans())
def test_with_a_marker_no_pattern_of_late_and_lost_replies_shifts_the_answers(delays, repeatable, echoes):
    bus = Bus(spoil=fates(*delays))
    bus.wire.echoes = echoes
    answers(bus, "A", repeatable=repeatable)
    bus.clock.sleep(60)
    assert answers(bus, "A", 30) == 30


@given(any_fates(30), st.text("ABC", min_size=1, max_size=6), st.booleans(), st.booleans())
def test_no_pattern_of_very_late_and_lost_replies_shifts_the_answers_on_a_bus(
    delays, order, repeatable, markers
):
    bus = Bus("ABC", fates(*delays), markers)
    answers(bus, order, repeatable=repeatable)
    bus.clock.sleep(60)
    assert answers(bus, order, 30) >= 30 - len(delays)


@given(any_fates(2.5), st.text("ABC", min_size=2, max_size=6), st.booleans(), st.booleans())
def test_a_late_reply_is_not_taken_for_a_neighbours(delays, order, repeatable, markers):
    bus = Bus("ABC", fates(*delays), markers)
    assert answers(bus, order, repeatable=repeatable) >= 40 - len(delays)


@given(any_fates(2.5), st.booleans())
def test_without_a_marker_a_late_reply_is_waited_out(delays, repeatable):
    assert answers(Bus(spoil=fates(*delays), markers=False), "A", repeatable=repeatable) >= 40 - len(delays)


@pytest.mark.parametrize(("modules", "markers"), [("A", True), ("A", False), ("AB", True), ("AB", False)])
def test_one_reply_may_be_as_late_as_it_likes(modules, markers):
    for tenths in range(10, 120):
        assert answers(Bus(modules, fates(0, tenths / 10), markers), modules, 30, repeatable=False) >= 15


def test_a_markers_late_reply_does_not_vouch_for_a_later_request():
    # Request lost; first marker late; second marker later still, with the repeated request behind it.
    bus = Bus(spoil=fates(None, 1.2, 1.7, 0.3))
    assert answers(bus, "A", 6) >= 5


def test_a_dead_module_does_not_take_the_bus_with_it():
    bus = Bus("AB")
    bus.wire.emulators.remove(bus.modules["A"])
    with pytest.raises(NoReply):
        bus.ask("A", 1)
    assert answers(bus, "B", 5) == 5


@pytest.mark.parametrize("seed", range(3))
def test_one_faulty_reply_in_a_hundred_fails_no_query(seed):
    bus = Bus("AB", Noise(Random(seed), 0.01))
    for index in range(5000):
        bus.ask("AB"[index % 2], index)
    assert len(bus.modules["A"].heard) > 2500


@pytest.mark.parametrize(("answered_before", "requests"), [(0, 3), (50, 6)])
def test_a_link_that_has_been_working_gets_more_tries(answered_before, requests):
    with ScriptedPort(*[(b"ask\r", b">1\r")] * answered_before, *[(b"ask\r", b"?\r")] * requests) as link:
        for _ in range(answered_before):
            link.query(b"ask\r", LINE, number, timeout=TIMEOUT)
        with pytest.raises(BadReply):
            link.query(b"ask\r", LINE, number, timeout=TIMEOUT)


@given(any_fates(5))
def test_a_request_that_is_not_repeatable_reaches_the_instrument_once_at_most(delays):
    bus = Bus(spoil=fates(*delays))
    answers(bus, "A", repeatable=False, urgent=True)
    requests = [question for question in bus.modules["A"].heard if question != "who"]
    assert len(requests) == len(set(requests))


@pytest.mark.parametrize("used_before", [True, False])
@pytest.mark.parametrize("alive", [True, False])
def test_a_stop_is_not_done_on_an_echo(used_before, alive):
    bus = Bus()
    bus.wire.echoes = True
    if used_before:
        bus.ask("A", 1)
    if alive:
        bus.stop()
        assert "stop" in bus.modules["A"].heard
        assert bus.ask("A", 2) == 2
    else:
        bus.wire.emulators.clear()
        with pytest.raises(NoReply):
            bus.stop()


@given(st.integers(0, 5), st.integers(0, 2**32), st.booleans())
def test_nor_after_any_faults_on_an_echoing_line(queries, seed, replugged):
    bus = Bus(spoil=Noise(Random(seed), 0.4))
    bus.wire.echoes = not replugged
    for question in range(queries):
        with suppress(InstrumentError):
            bus.ask("A", question)
    bus.clock.sleep(5)
    if replugged:  # as another adapter, which echoes
        bus.wire.unplug()
        bus.wire.plugged = bus.wire.echoes = True
    bus.wire.emulators.clear()
    with pytest.raises(InstrumentError):
        bus.stop()


def test_a_stop_goes_out_before_the_link_is_back_in_step():
    bus = Bus(spoil=fates(0, None))
    bus.ask("A", 1)
    with pytest.raises(NoReply):
        bus.ask("A", 2, repeatable=False)
    bus.stop()
    assert bus.modules["A"].heard == ["1", "2", "stop", "who", "stop"]


class Babbler(ScriptedPort):
    def __init__(self, noise):
        super().__init__()
        self.noise = itertools.cycle(noise)

    def write(self, data, timeout):
        pass

    def read(self, timeout, missing):
        self.clock.sleep(0.01)
        assert self.clock.now() < 10, "still reading"
        return next(self.noise)


@given(
    st.lists(st.binary(max_size=6) | st.sampled_from([b"\r", b"?\r", b"who\r"]), min_size=1, max_size=4),
    st.sampled_from([LINE, of_length(10**6), of_length(10**9)]),
    st.sampled_from([None, Marker(b"who\r", LINE, lambda reply: False)]),
)
def test_no_read_lasts_for_ever_whatever_keeps_coming(noise, frame, marker):
    def refuse(reply):
        raise BadReply("no")

    with pytest.raises(InstrumentError):
        Babbler(noise).link.query(b"ask\r", frame, refuse, timeout=TIMEOUT, marker=marker)


def test_a_failure_says_what_was_sent_what_came_and_what_to_try():
    with ScriptedPort(*[(b"ask\r", b"\xf0\x01\r")] * 3) as link, pytest.raises(BadReply) as failure:
        link.query(b"ask\r", LINE, number, timeout=TIMEOUT)
    assert str(failure.value) == (
        "instrument: sent 'ask', got F0 01 0D: not a number. Check its cable and link settings."
    )


def test_a_short_request_is_not_mistaken_for_its_own_echo():
    with ScriptedPort((b"\x80\x15", b"ok"), (b"\x80\x10", b"\x80\x10")) as link:
        link.query(b"\x80\x15", of_length(2), bytes, timeout=TIMEOUT)
        assert link.query(b"\x80\x10", of_length(2), bytes, timeout=TIMEOUT) == b"\x80\x10"


def test_the_echo_of_a_short_request_is_not_taken_for_a_number():
    with ScriptedPort((b"1\r", b"7\r"), *[(b"1\r", b"1\r8\r")] * 2) as link:
        assert [link.query(b"1\r", LINE, int, timeout=TIMEOUT) for _ in range(2)] == [7, 8]


def test_a_wait_that_a_stop_cuts_short_leaves_no_reply_for_the_next_request():
    bus = Bus(spoil=fates(0.8))
    bus.link._slice = 0.02

    def stop():
        raise KeyboardInterrupt

    bus.link.on_wait = stop
    with pytest.raises(KeyboardInterrupt):
        bus.ask("A", 1)
    bus.link.on_wait = None
    assert bus.ask("A", 2) == 2


@pytest.mark.parametrize(("away", "survives"), [(2, True), (60, False)])
def test_a_sensors_port_is_given_a_few_seconds_to_come_back(away, survives):
    bus = Bus()
    bus.ask("A", 1)
    bus.wire.unplug()
    bus.link.may_wait = True
    bus.link.on_wait = lambda: setattr(bus.wire, "plugged", bus.clock.now() > away)
    if survives:
        assert bus.ask("A", 2) == 2
    else:
        with pytest.raises(PortError, match="no such port"):
            bus.ask("A", 2)
        assert bus.clock.now() < 6


@pytest.mark.parametrize("modules", ["A", "AB"])
@pytest.mark.parametrize("late", [6, 9, 20, 50, 95])
def test_a_late_reply_does_not_stand_in_for_one_that_is_lost(modules, late):
    for place in range(12):
        bus = Bus(modules, fates(late, *[0] * place, None), markers=False)
        assert answers(bus, modules) >= 20


def test_a_changing_reading_is_fresh_after_a_late_reply_and_is_not_held_up_by_a_lost_one():
    for delays in [(None,), (9, None), (9, 0, None), (30, None, None, 0, None)]:
        bus = Bus(spoil=fates(*delays), markers=False)
        bus.modules["A"].answer = lambda line, bus=bus: b">%d\r" % (bus.clock.now() * 1e6)
        for _ in range(20):
            began = bus.clock.now()
            with suppress(NoReply):
                assert bus.ask("A", "time") >= int(began * 1e6)
            assert bus.clock.now() - began < 1.5


def test_a_reply_that_names_its_sender_is_asked_for_once_after_a_neighbours_is_lost():
    def only(name):
        return lambda reply: number(reply.removeprefix(name))

    with ScriptedPort((b"ask A\r", None), (b"ask B\r", b"B>7\r")) as link:
        with pytest.raises(NoReply):
            link.query(b"ask A\r", LINE, only(b"A"), timeout=TIMEOUT, repeatable=False)
        assert link.query(b"ask B\r", LINE, only(b"B"), timeout=TIMEOUT) == 7


def test_a_lost_reply_costs_extra_requests_for_ten_seconds_only():
    bus = Bus(spoil=fates(None), markers=False)
    for question, wait in enumerate([0, 9, 2]):
        bus.clock.sleep(wait)
        assert bus.ask("A", question) == question
    assert bus.modules["A"].heard == ["0", "0", "1", "1", "2"]


@pytest.mark.parametrize("failure", [NoReply, BadReply, PortError])
@pytest.mark.parametrize("neighbour_late", [False, True])
def test_another_links_failure_in_the_control_loop_is_no_cause_to_send_again(failure, neighbour_late):
    bus = Bus("AB", fates(*[None] * 9))
    if neighbour_late:
        with pytest.raises(NoReply):
            bus.ask("B", 0, repeatable=False)

    def fail():
        raise failure("another link")

    bus.link.on_wait = fail
    with pytest.raises(failure, match=r"^another link$"):
        bus.ask("A", 1)
    assert bus.modules["A"].heard == ([] if neighbour_late else ["1"])
