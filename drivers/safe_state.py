"""Whatever can be commanded is made safe. Where a role says what safe is, a driver need not say it too."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from typing import Any

from drivers.clock import Clock
from drivers.driver import Driver
from drivers.errors import InstrumentError
from drivers.roles import ROLES, members, roles_of
from drivers.roles.actuators import Actuator, MotorController, PowerSupply, Switch, is_stop
from models.errors import InputError

_LONGEST_STOP, _RECHECK, _TO_SHOW = 10.0, 0.1, 1.0  # s
_STANDSTILL = 1e-3  # rad/s
_NO_VOLTAGE, _NO_CURRENT = 0.1, 0.01  # V and A


@dataclass(frozen=True)
class _SafeState:
    role: type
    start: str  # a driver that has this member can be commanded
    stop: str
    stop_arguments: tuple[Any, ...]
    reading: str
    is_safe: Callable[[Any], bool]


def _is_dead(output: tuple[float, float]) -> bool:
    return abs(output[0]) < _NO_VOLTAGE and abs(output[1]) < _NO_CURRENT


_SAFE_STATES = [
    _SafeState(Switch, "set", "set", (False,), "is_on", lambda on: on is not None and not on),
    _SafeState(MotorController, "set_speed", "set_speed", (0.0,), "speed", lambda w: abs(w) < _STANDSTILL),
    _SafeState(PowerSupply, "switch_on", "switch_off", (), "output", _is_dead),
]


def complete_actuator(driver: Any, clock: Clock) -> None:
    """Give a driver that can be commanded the members of an Actuator that it lacks. Opens nothing.

    Raises InputError, naming the member, if there is no way to make it safe or to confirm that.
    """
    lacking = [name for name in members(Actuator) if not hasattr(driver, name)]
    states = [state for state in _SAFE_STATES if hasattr(driver, state.start)]
    says_nothing = {"make_safe", "confirm_safe"} <= set(lacking)
    if not lacking or (says_nothing and not states):
        return
    sources = {"make_safe": [s.stop for s in states], "confirm_safe": [s.reading for s in states]}
    for member, names in sources.items():
        absent = [name for name in names if not hasattr(driver, name)]
        if member in lacking and (absent or not states):
            if says_nothing and _only_measures(driver):
                return  # its `set` may well choose a range; `unknown_commands` reports it
            ways = " or ".join(f"{name}()" for name in (*absent[:1], member))
            raise InputError(
                f"can be commanded, but its driver {type(driver).__name__} lacks {ways}, "
                "so a run could not be sure that it has stopped. Add that member to the driver."
            )
    _DerivedMembers(driver, states, clock, lacking).install()


def unknown_commands(driver: Any) -> list[str]:
    """The methods of a driver that is no actuator, if they might command something all the same."""
    if isinstance(driver, Actuator):
        return []
    if _only_measures(driver):
        return [state.start for state in _SAFE_STATES if hasattr(driver, state.start)]
    own = set(dir(type(driver))) - {*dir(Driver), "is_on"}
    return sorted(name for name in own if name[0] != "_" and callable(getattr(type(driver), name)))


def _only_measures(driver: Any) -> bool:
    roles = set(roles_of(driver))
    return bool(roles - {"Input"}) and "Switch" not in roles


def is_active(actuator: Any) -> bool:
    """A driver that knows nothing of the Actuator's members may mean something else by `active`."""
    derived = getattr(actuator, "_derived_members", None)
    return bool(derived.is_active if derived and derived.knows_activity else actuator.active)


class _DerivedMembers:
    def __init__(self, driver: Any, states: list[_SafeState], clock: Clock, lacking: list[str]) -> None:
        self._driver, self._states, self._clock, self._lacking = driver, states, clock, lacking
        self.knows_activity = bool(states) and ("active" in lacking or "make_safe" in lacking)
        self._connect, self._is_connected = driver.connect, False
        self._keep_alive = getattr(driver, "keep_alive", lambda: None)
        self._started: set[_SafeState] = set()
        self._doubted: dict[_SafeState, float] = {}  # until a reading after this time shows it safe

    @property
    def is_active(self) -> bool:
        return bool(self._started or self._doubted)

    def install(self) -> None:
        driver, own = self._driver, vars(self._driver)
        commands = {name: state for state in self._states for name in (state.start, state.stop)}
        known = {*dir(Driver), *(name for role in ROLES for name in members(role))}
        for name in dir(type(driver)):
            if name[0] != "_" and name not in known and inspect.isfunction(getattr(type(driver), name)):
                own[name] = self._doubting(getattr(driver, name))
        for name, state in commands.items():
            if hasattr(driver, name):
                own[name] = self._tracking(state, name, getattr(driver, name))
        derived = {"active": not self._states, "watchdog": None}
        own.update({name: derived.get(name, getattr(self, name, None)) for name in self._lacking})
        own.update(connect=self.connect, keep_alive=self.keep_alive, _derived_members=self)

    def connect(self) -> Any:
        self._is_connected = True
        return self._connect()

    def keep_alive(self) -> None:
        self._keep_alive()
        for state, after in list(self._doubted.items()):
            if self._clock.now() >= after and self._is_safe(state):
                del self._doubted[state]
        self._show_activity()

    def make_safe(self) -> None:
        if not self._is_connected:  # its commands may rely on what `connect` sets up
            self.connect()
        for state in list(self._states):
            try:
                getattr(self._driver, state.stop)(*state.stop_arguments)
            except (InputError, NotImplementedError):
                if state.role is not Switch or state in self._started:
                    raise
                self._states.remove(state)  # an input, which has `set` only so as to fill that role

    def confirm_safe(self) -> None:
        deadline, safe_readings = self._clock.now() + _LONGEST_STOP, 0
        while safe_readings < 2:  # one reply may be corrupt
            unsafe = next((state for state in self._states if not self._is_safe(state)), None)
            safe_readings = 0 if unsafe else safe_readings + 1
            if unsafe and self._clock.now() > deadline:
                reading = f"{unsafe.reading}() still gives {self._read(unsafe)}"
                raise InstrumentError(
                    f"{reading}, {_LONGEST_STOP:g} s after the stop. "
                    "If that is normal for it, give its driver a confirm_safe()."
                )
            if unsafe:
                with suppress(InstrumentError):
                    self._driver.make_safe()
                self._clock.sleep(_RECHECK)
        self._started, self._doubted = set(), {}
        self._show_activity()

    def _read(self, state: _SafeState) -> Any:
        return getattr(self._driver, state.reading)()

    def _is_safe(self, state: _SafeState) -> bool:
        return state.is_safe(self._read(state))

    def _doubt(self, states: list[_SafeState], seconds: float) -> None:
        readable = [state for state in states if hasattr(self._driver, state.reading)]
        self._doubted |= dict.fromkeys(readable, self._clock.now() + seconds)
        self._show_activity()

    def _doubting(self, method: Callable[..., Any]) -> Callable[..., Any]:
        """A method that no role declares may start something, which takes a moment to show."""

        @wraps(method)
        def call(*arguments: Any, **keywords: Any) -> Any:
            try:
                return method(*arguments, **keywords)
            finally:
                self._doubt(self._states, _TO_SHOW)

        return call

    def _tracking(self, state: _SafeState, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            if not (stops := is_stop(members(state.role)[name], arguments, keywords)):
                self._started.add(state)  # even if it fails or hangs, it may have been obeyed
                self._show_activity()
            result = method(*arguments, **keywords)
            if stops and state in self._started:
                self._started.remove(state)
                self._doubt([state] if state.role is MotorController else [], 0)  # it coasts
            return result

        return call

    def _show_activity(self) -> None:
        if "active" in self._lacking and self._states:
            vars(self._driver)["active"] = self.is_active
