"""Rigol DP832 supply. It has no link watchdog, so an output is on only under the supply's own timer."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NoReturn

from drivers.common.scaling import SecondLook
from drivers.driver import Driver
from drivers.errors import BadReply, InstrumentError, SafetyFault
from drivers.protocols import scpi
from drivers.transport.link import Link
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity

_MOST_VOLTS = {1: 32.0, 2: 32.0, 3: 5.3}
_MOST_AMPERES = 3.2
_LONGEST = 99_999
_CHECK_EVERY = 1.0
_TRACKING = ("CH1", "CH2")  # the pair whose voltages can be set to follow each other
_OPTIONAL_TIMEOUT = 0.5


class DP832(Driver):
    """One output of a Rigol DP832 supply. It is on only under the supply's own timer."""

    prefers_visa = True
    watchdog = None  # silence does not stop it

    def __init__(
        self,
        link: Link,
        channel: int = given(1, "The output, 1 to 3", at_least=1, at_most=3),
        max_voltage: float | None = given(None, "A higher voltage is refused", unit="V", above=0),
        max_current: float | None = given(None, "A higher current limit is refused", unit="A", above=0),
    ) -> None:
        self.link = link
        self.active = False
        self._scpi = scpi.Scpi(link, terminator="\r\n", timeout=1.0, pace=0.05)  # RS-232 needs the \r
        self._channel = f"CH{channel}"
        self._most_volts = min(max_voltage or math.inf, _MOST_VOLTS[channel])
        self._most_amperes = min(max_current or math.inf, _MOST_AMPERES)
        self._second_look = SecondLook(jump=0.01)
        self._ends = (0.0, 0.0)  # the earliest and the latest that the timer may run out
        self._checked = 0.0

    def connect(self) -> str:
        return f"{self._scpi.identify('DP832A?', 'a Rigol DP832')}, {self._channel}"

    def readings(self) -> dict[str, Quantity]:
        volts, amperes = self.output()
        return {"voltage": Quantity(volts, "V"), "current": Quantity(amperes, "A")}

    def settings(self) -> dict[str, str]:
        return {
            "watchdog": "none; the supply's own timer ends each step. Fit a thermal cut-out as well",
            "output": "on" if self._is_on() else "off",
            "overvoltage protection": self._protection("OVP", "V"),
            "overcurrent protection": self._protection("OCP", "A"),
            "tracking and delayer": "a run switches them off",
        }

    def output(self) -> tuple[float, float]:
        query = f":MEAS:ALL? {self._channel}"
        volts, amperes = self._second_look.read(lambda: self._scpi.ask(query, _measurement))
        return volts, amperes

    def switch_on(self, voltage: float, current_limit: float, duration: float) -> None:
        """The timer counts whole seconds, so `duration` is rounded up."""
        for name, value, most, unit in (
            ("voltage", voltage, self._most_volts, "V"),
            ("current limit", current_limit, self._most_amperes, "A"),
            ("duration", duration, _LONGEST, "s"),
        ):
            if not 0 < value <= most:
                raise InputError(
                    f"{self.link.name}: {name} must be above 0 and at most {most:g} {unit}, not {value:g}."
                )
        seconds = max(math.ceil(duration - 1e-9), 1)
        self.switch_off()  # a running timer cannot be edited
        try:
            self._start_timer(round(voltage, 3), round(current_limit, 3), seconds)
        except InstrumentError:
            with suppress(InstrumentError):
                self.make_safe()
            raise

    def switch_off(self) -> None:
        self.make_safe()
        self.confirm_safe()

    def keep_alive(self) -> None:
        now = self.link.clock.now()
        if not self.active or now - self._checked < _CHECK_EVERY:
            return
        self._checked = now
        self._scpi.send(f":INST {self._channel}")
        is_timed = self._still(":TIME?")  # asked first: the timer may run out in between
        if self._still(f":OUTP? {self._channel}"):
            if not is_timed or now > self._ends[1]:
                self._trip("is on without its timer. Check the supply's front panel.")
        elif self.link.clock.now() < self._ends[0]:
            self._trip("has gone off early. Check the supply's power, and its OVP and OCP limits.")
        else:
            self.active = False

    def make_safe(self) -> None:
        self._scpi.send(f":OUTP {self._channel},OFF")

    def confirm_safe(self) -> None:
        self._scpi.send(f":INST {self._channel}")
        # A delayer that was left running would switch the output on again, and may do so as it ends.
        if self._scpi.ask_optional(":DELAY?", scpi.flag, timeout=_OPTIONAL_TIMEOUT):
            self._scpi.send(":DELAY OFF")
            self.make_safe()
        if self._is_on():
            self.make_safe()
            if self._is_on():
                raise InstrumentError(
                    f"{self.link.name}: {self._channel} is still on. Switch the supply off."
                )
        self.active = False
        self._scpi.send(f":INST {self._channel}", ":TIME OFF")

    def _start_timer(self, volts: float, amperes: float, seconds: int) -> None:
        if self._channel in _TRACKING:  # ahead of *CLS, so that firmware without it leaves no error
            self._scpi.send(*(f":OUTP:TRAC {channel},OFF" for channel in _TRACKING))
        # The plain setting is zero, so that only the timer can put out any power.
        self._scpi.send(
            "*CLS",
            f":APPL {self._channel},0,0",
            f":TIME:PARA 0,{volts:g},{amperes:g},{seconds}",
            ":TIME:GROUP 1",
            ":TIME:CYCLE N,1",
            ":TIME:ENDS OFF",
        )
        self._scpi.require_no_error("its timer's settings")
        self._read_back(":TIME:PARA? 0,1", lambda text: _is_step(text, volts, amperes, seconds))
        self._read_back(":TIME:GROUP?", lambda text: scpi.number(text) == 1)
        self._read_back(":TIME:CYCLE?", lambda text: text.replace(" ", "") == "N,1")
        self._read_back(":TIME:ENDS?", lambda text: text == "OFF")
        before = self.link.clock.now()
        self._scpi.send(":TIME ON")
        self._read_back(":TIME?", scpi.flag)
        self.active = True
        self._scpi.send(f":OUTP {self._channel},ON")
        self._checked = self.link.clock.now()
        slack = 1 + 0.001 * seconds
        self._ends = (before + seconds - slack, self._checked + seconds + slack)
        self._read_back(f":OUTP? {self._channel}", scpi.flag)

    def _read_back(self, query: str, is_right: Callable[[str], bool]) -> None:
        if not any(self._scpi.ask(query, is_right) for _ in range(2)):
            raise InstrumentError(
                f"{self.link.name}: '{query}' does not show what was set, so {self._channel} stays off. "
                "Check the supply's timer, and its OVP and OCP limits."
            )

    def _protection(self, kind: str, unit: str) -> str:
        """It is left as it is: it may be what guards the load, and a trip is a fault."""
        ask = partial(self._scpi.ask_optional, timeout=_OPTIONAL_TIMEOUT)
        if not (is_on := ask(f":OUTP:{kind}? {self._channel}", scpi.flag)):
            return "not known" if is_on is None else "off"
        level = ask(f":OUTP:{kind}:VAL? {self._channel}", scpi.number)
        return "on" if level is None else f"switches the output off above {level:g} {unit}"

    def _is_on(self) -> bool:
        return self._scpi.agreed(f":OUTP? {self._channel}", scpi.flag)

    def _still(self, query: str) -> bool:
        """Whether it is still on. A no is asked again."""
        return self._scpi.ask(query, scpi.flag) or self._scpi.agreed(query, scpi.flag)

    def _trip(self, reason: str) -> NoReturn:
        with suppress(InstrumentError):
            self.make_safe()
        raise SafetyFault(f"{self.link.name}: {self._channel} {reason}")


def _measurement(text: str) -> list[float]:
    fields = scpi.numbers(text)
    if len(fields) != 3 or not (-1 < fields[0] < 34 and -0.1 < fields[1] < 3.4):
        raise BadReply("not the volts, amperes and watts of this supply")
    return fields[:2]


def _is_step(text: str, volts: float, amperes: float, seconds: int) -> bool:
    """The reply is a block such as #9000000021 and then 0,12.000,1.5000,600; of which the end counts."""
    fields = scpi.numbers(",".join(text.rstrip(";").split(",")[-3:]))
    wanted = (volts, amperes, seconds)
    return len(fields) == 3 and all(abs(got - set_) < 0.006 for got, set_ in zip(fields, wanted, strict=True))
