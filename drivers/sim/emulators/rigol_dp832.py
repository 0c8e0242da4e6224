"""Rigol DP832 with a resistor on one output. Nothing but its timer switches that off unasked."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from drivers.sim.emulators.scpi import (
    EXECUTION_ERROR,
    OUT_OF_RANGE,
    Refused,
    ScpiEmulator,
    block,
    to_flag,
    to_keyword,
    to_number,
)
from drivers.sim.world import Alarm, World

_METER_LAG = 0.3


@dataclass
class _Output:
    most_volts: float
    run_out: Alarm
    delayer: Alarm  # switches it on when it is due
    tracks: bool = False
    limits: dict[str, float] = field(default_factory=dict)  # of OVP and OCP, if they are on
    on: bool = False
    setting: tuple[float, float] = (0.0, 3.0)  # volts, amperes
    timed: bool = False
    step: tuple[float, float, float] = (1.0, 1.0, 1.0)  # the timer's first: volts, amperes, seconds
    groups: int = 1
    cycles: float = 1
    end_state: str = "OFF"


class DP832Emulator(ScpiEmulator):
    error_format = '{:d},"{}"'

    def __init__(
        self,
        world: World,
        on_power: Callable[[float], None] = lambda watts: None,
        resistance: float = 24.0,
        *,
        channel: int = 1,
        numeric_flags: bool = False,
        timer_waits_for_output: bool = True,
        knows_extras: bool = True,
    ) -> None:
        """`on_power` is told the watts in the load at each change. The world has been advanced to then.

        The extras are tracking, the delayer and the queries of the protection.
        """
        super().__init__("RIGOL TECHNOLOGIES,DP832,DP8C000000001,00.01.16")
        self.power = 0.0
        self._world, self._on_power, self._resistance, self._loaded = world, on_power, resistance, channel
        self._numeric_flags, self._timer_waits = numeric_flags, timer_waits_for_output
        self.outputs = {number: self._new_output(number) for number in (1, 2, 3)}
        self._selected = self.outputs[1]
        self._volts = self._earlier_volts = self._changed = 0.0
        self.on("INSTrument[:SELect]", self._select)
        self.setting("APPLy", self._applied, self._apply)
        self.on("OUTPut[:STATe]", lambda name, state: self._switch(self._output(name), on=to_flag(state)))
        self.on("OUTPut[:STATe]?", lambda name: self._flag(self._output(name).on))
        self.on("MEASure:ALL?", self._measure)
        self.on("TIMEr[:STATe]", lambda state: self._switch(self._selected, timed=to_flag(state)))
        self.on("TIMEr[:STATe]?", lambda: self._flag(self._selected.timed))
        self.setting("TIMEr:PARAmeter", self._step_block, self._set_step)
        self.setting("TIMEr:GROUPs", lambda: str(self._selected.groups), self._set_groups)
        self.on("TIMEr:CYCLEs", self._set_cycles)
        self.on("TIMEr:CYCLEs?", lambda: f"N,{self._selected.cycles:g}".replace("N,inf", "I"))
        self.setting("TIMEr:ENDState", lambda: self._selected.end_state, self._set_end_state)
        if knows_extras:
            self.on("OUTPut:TRACk", lambda name, state: setattr(self._output(name), "tracks", to_flag(state)))
            self.on("DELAY[:STATe]", self._set_delayer)
            self.on("DELAY[:STATe]?", lambda: self._flag(self._selected.delayer.at < math.inf))
            for kind in ("OVP", "OCP"):
                self.on(f"OUTPut:{kind}[:STATe]?", partial(self._is_protected, kind))
                self.on(f"OUTPut:{kind}:VALue?", partial(self._limit, kind))

    def power_cycle(self) -> None:
        self._selected = self.outputs[1]
        for output in self.outputs.values():
            self._switch(output, on=False, timed=False)

    def trip(self) -> None:
        """As the overvoltage or overcurrent protection does."""
        self._switch(self.outputs[self._loaded], on=False)

    def _new_output(self, number: int) -> _Output:
        run_out = self._world.alarm(lambda: self._run_out(number))
        delayer = self._world.alarm(lambda: self._switch(self.outputs[number], on=True))
        return _Output(5.3 if number == 3 else 32.0, run_out, delayer)

    def _set_delayer(self, state: str) -> None:
        self._selected.delayer.at = self._world.time + 10 if to_flag(state) else math.inf

    def _is_protected(self, kind: str, name: str) -> str:
        return self._flag(kind in self._output(name).limits)

    def _limit(self, kind: str, name: str) -> str:
        return f"{self._output(name).limits.get(kind, 33):.3f}"

    def _output(self, name: str) -> _Output:
        return self.outputs[int(to_keyword(name, "CH1", "CH2", "CH3")[2])]

    def _flag(self, value: bool) -> str:
        return str(int(value)) if self._numeric_flags else "ON" if value else "OFF"

    def _select(self, name: str) -> None:
        self._selected = self._output(name)

    def _apply(self, name: str, volts: str, amperes: str) -> None:
        self._select(name)
        self._selected.setting = (_up_to(self._selected.most_volts, volts), _up_to(3.2, amperes))
        pair = (self.outputs[1], self.outputs[2])
        if self._selected is not self.outputs[3] and any(output.tracks for output in pair):
            for output in pair:
                output.setting = (self._selected.setting[0], output.setting[1])
        self._deliver()

    def _applied(self, name: str) -> str:
        rating = ":5V/3A" if name.endswith("3") else ":30V/3A"
        return "{}{},{:.3f},{:.3f}".format(name.upper(), rating, *self._output(name).setting)

    def _idle_timer(self) -> _Output:
        if self._selected.timed:
            raise Refused(EXECUTION_ERROR)
        return self._selected

    def _set_step(self, number: str, volts: str, amperes: str, seconds: str) -> None:
        output = self._idle_timer()
        step = (
            _up_to(output.most_volts, volts),
            _up_to(3.2, amperes),
            round(_up_to(99999, seconds, least=1)),
        )
        if _up_to(2047, number) == 0:
            output.step = step

    def _step_block(self, first: str, count: str = "1") -> bytes:
        return block("0,{:.3f},{:.4f},{:g};".format(*self._selected.step).encode(), 9)

    def _set_groups(self, count: str) -> None:
        self._idle_timer().groups = round(_up_to(2048, count, least=1))

    def _set_cycles(self, kind: str, count: str = "1") -> None:
        endless = to_keyword(kind, "N", "I") == "I"
        self._idle_timer().cycles = math.inf if endless else round(_up_to(99999, count, least=1))

    def _set_end_state(self, state: str) -> None:
        self._idle_timer().end_state = to_keyword(state, "OFF", "LAST")

    def _switch(self, output: _Output, *, on: bool | None = None, timed: bool | None = None) -> None:
        output.on = output.on if on is None else on
        output.timed = output.timed if timed is None else timed
        if not (output.timed and (output.on or not self._timer_waits)):
            output.run_out.at = math.inf
        elif output.run_out.at == math.inf:  # each further group is a second long, as from the factory
            output.run_out.at = self._world.time + (output.step[2] + output.groups - 1) * output.cycles
        self._deliver()

    def _run_out(self, number: int) -> None:
        output = self.outputs[number]
        if output.end_state == "LAST":
            output.setting = output.step[:2]
        else:
            self._world.announce("supply: timer ran out")
        self._switch(output, on=output.on and output.end_state == "LAST", timed=False)

    def _deliver(self) -> None:
        output = self.outputs[self._loaded]
        volts, amperes = output.step[:2] if output.timed else output.setting
        volts = min(volts, amperes * self._resistance) if output.on else 0.0
        if volts > min(output.limits.get("OVP", 99), output.limits.get("OCP", 99) * self._resistance):
            output.on, volts = False, 0.0
        if volts != self._volts:
            self._earlier_volts, self._volts, self._changed = self._volts, volts, self._world.time
            self.power = volts**2 / self._resistance
            self._on_power(self.power)

    def _measure(self, name: str) -> str:
        volts = self._earlier_volts if self._world.time < self._changed + _METER_LAG else self._volts
        volts *= self._output(name) is self.outputs[self._loaded]
        return f"{volts:.4f},{volts / self._resistance:.4f},{volts**2 / self._resistance:.3f}"


def _up_to(most: float, text: str, least: float = 0) -> float:
    if not least <= (value := to_number(text)) <= most:
        raise Refused(OUT_OF_RANGE)
    return value
