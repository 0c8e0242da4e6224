"""The simulated operator, reached over a wire like an instrument, so that it works when served too."""

import inspect
import json

from drivers.driver import Driver
from drivers.errors import BadReply
from drivers.roles.operator import Prompt
from drivers.sim.wire import LineEmulator
from drivers.sim.world import World
from drivers.transport.link import Link, ending_with
from models.errors import InputError, suggestion
from models.inputs import given


class SimulatedOperator(Driver):
    """Does to a simulated bench what a prompt asks."""

    def __init__(self, link: Link, ask: bool = given(False, "Wait for a person to answer first")) -> None:
        self.link = link
        self.asks_first = ask

    def connect(self) -> str:
        self.perform(Prompt(""))
        return "Simulated operator"

    def perform(self, prompt: Prompt) -> float | None:
        request = json.dumps({"action": prompt.action, "values": dict(prompt.values)}).encode() + b"\n"
        value, refusal = self.link.query(request, ending_with(b"\n"), _parse, timeout=5, repeatable=False)
        if refusal:
            raise InputError(refusal)
        return value


def _parse(reply: bytes) -> tuple[float | None, str]:
    try:
        value, refusal = json.loads(reply)
        return None if value is None else float(value), str(refusal)
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise BadReply("not a simulated operator's reply") from None


class OperatorEmulator(LineEmulator):
    terminator = b"\n"
    byte_time = 0.0

    def __init__(self, world: World) -> None:
        self._actions = world.actions

    def answer(self, line: str) -> bytes:
        try:
            request = json.loads(line)
            name, values = request["action"], request["values"]
        except (ValueError, TypeError, KeyError):
            return b""
        return json.dumps(self._perform(name, values)).encode() + b"\n"

    def _perform(self, name: str, values: dict[str, float | str]) -> tuple[float | None, str]:
        if not name:
            return None, ""
        if name not in self._actions:
            return None, f"The simulated operator cannot '{name}' here. {suggestion(name, self._actions)}"
        wanted = inspect.signature(self._actions[name])
        try:
            wanted.bind(**values)
        except TypeError:
            return None, f"The action '{name}' takes the values: {', '.join(wanted.parameters) or 'none'}."
        try:
            return self._actions[name](**values), ""
        except InputError as error:  # such as a specimen that the bench does not have
            return None, str(error)
