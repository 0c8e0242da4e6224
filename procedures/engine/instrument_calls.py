"""Every call to a driver passes through the control loop, whichever thread makes it."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial, wraps
from threading import get_ident
from typing import Any, Literal

from drivers.roles import ROLES, members
from drivers.roles.actuators import Actuator, is_stop

# "unknown" is a method of an actuator that none of its roles declares.
Effect = Literal["read", "stop", "command", "unknown"]
Handler = Callable[["InstrumentGroup", str, Effect, Callable[[], Any]], Any]

_SENDS_NOTHING = {"active", "watchdog", "unit", "state", "turns_at_drop", "run_on"}
_OF_EVERY_DRIVER: dict[str, Effect] = {"readings": "read", "settings": "read", "close": "stop"}


@dataclass(eq=False)
class InstrumentGroup:
    """Instruments that share links, so that only one thread may talk to them at a time."""

    actuators: list[Actuator]
    # The first thread has the group, and the others wait their turn. Unlike a lock, a list is fair, says
    # who holds it, and can be put right after a signal has struck at any point.
    queue: list[int] = field(default_factory=list)
    # The threads that are running these drivers' code, and whether the end of the run cuts that short.
    calls: dict[int, bool] = field(default_factory=dict)
    label: str = ""  # of the call in progress; empty for the loop's own
    since: float = 0.0  # when that began

    def leave(self) -> None:
        if self.calls.pop(thread := get_ident(), None) is not None:
            self.label = ""
        if thread in self.queue:
            self.queue.remove(thread)

    @contextmanager
    def waiting(self) -> Iterator[bool]:
        """While this thread waits for a reply, it keeps the group but runs code other than the drivers'."""
        thread = get_ident()
        if (may_abort := self.calls.pop(thread, None)) is None:  # a driver's own thread, or a script
            self.queue.append(thread)
        try:
            yield bool(may_abort)
        finally:
            if may_abort is None:
                self.queue.remove(thread)
            else:
                self.calls[thread] = may_abort


def intercept(driver: Any, section: str, group: InstrumentGroup, handler: Handler) -> None:
    """Change the driver in place, so that a part or a method that a script keeps is covered too."""
    declared = {
        n: m for role in (Actuator, *ROLES) if isinstance(driver, role) for n, m in members(role).items()
    }
    is_actuator, script = isinstance(driver, Actuator), get_ident()

    def route(name: str, function: Callable[..., Any], effect: Effect | None) -> Callable[..., Any]:
        label, command = f"{section}.{name}", declared.get(name)
        function = getattr(function, "_unrouted", function)

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            if get_ident() in group.calls:  # the driver calls itself, or one of its parts
                return function(*arguments, **keywords)
            if (
                get_ident() != script
                and effect is not None
                and sys._getframe(1).f_locals.get("self") is driver
            ):
                return function(*arguments, **keywords)  # from a thread that the driver has started
            found = effect or ("stop" if is_stop(command, arguments, keywords) else "command")
            return handler(group, label, found, partial(function, *arguments, **keywords))

        vars(call)["_unrouted"] = function
        return call

    def effect_of(name: str) -> Effect | None:
        """None where it depends on the arguments."""
        if not is_actuator:
            return "read"
        if name in declared:
            return None if hasattr(declared[name], "is_stop") else "read"
        return _OF_EVERY_DRIVER.get(name, "unknown")

    properties = _properties(type(driver))
    for name in {*dir(driver), *declared} - properties.keys() - _SENDS_NOTHING:
        method = None if name[0] == "_" else getattr(driver, name, None)
        if inspect.isroutine(method) or (name in declared and callable(method)):
            vars(driver)[name] = route(name, method, effect_of(name))
    routed = {
        name: property(
            each.fget and route(name, each.fget, "read"),
            each.fset and route(name, each.fset, "command" if is_actuator else "read"),
        )
        for name, each in properties.items()
        if isinstance(each, property) and name not in _SENDS_NOTHING
    }
    if routed:  # a property can be replaced only on a class
        kind = type(driver)
        subclass = type(kind.__name__, (kind,), {**routed, "__module__": kind.__module__})
        object.__setattr__(driver, "__class__", subclass)


def _properties(kind: type) -> dict[str, Any]:
    """The public members that run code when they are merely looked at."""
    found = {name: inspect.getattr_static(kind, name) for name in dir(kind) if name[0] != "_"}
    return {
        name: each for name, each in found.items() if hasattr(each, "__set__") or hasattr(each, "attrname")
    }
