"""The run's side of talking with the operator: prompts, pauses, notes and the stop."""

from collections.abc import Callable

from drivers.bench import Bench
from drivers.clock import CHECK_PERIOD
from drivers.roles.operator import Operator, Prompt
from logs.live import Request
from models import units
from models.errors import InputError
from procedures.engine.controls import RunControls, Stopped

_YES = ("", "y", "yes", "ok", "done")
_NO = ("n", "no", "stop", "cancel")


def read_answer(text: str, unit: str | None) -> float | None:
    """The value in an answer, if one is wanted. Raises InputError for text that answers nothing."""
    word = text.strip().lower()
    if word in _NO or (unit is None and word in _YES):
        return None
    if unit is None:
        raise InputError(f"'{text}' is not an answer to this prompt. Answer yes to go on, or no to stop.")
    try:
        if unit == "1" and word.endswith(".000"):  # a plain number may be a count
            units.refuse_thousands_mark(text)
        return units.parse(text, unit)
    except InputError as error:
        raise InputError(f"{error} Answer like: 1.5 {units.display_unit(unit, 'si')}") from None


class Dialogue:
    def __init__(
        self, controls: RunControls, bench: Bench, event: Callable[[str, str], None], turn: Callable[[], None]
    ) -> None:
        self._controls = controls
        self._state = controls.state
        self._clock = bench.clock
        self._event = event
        self._turn = turn
        operator = bench.instruments.get("operator")
        self._simulated_operator = operator if isinstance(operator, Operator) else None
        self._prompts = 0
        self._answer: str | None = None

    @property
    def pause_requested(self) -> bool:
        return self._state.pause_requested

    def check_requests(self) -> None:
        if self._controls.stop_reason:
            self._controls.shield()
            raise Stopped(self._controls.stop_reason)
        while self._controls.requests:
            self._take(self._controls.requests.popleft())

    def keep_last_notes(self) -> None:
        while self._controls.requests:
            if (request := self._controls.requests.popleft()).kind == "note":
                self._take(request)

    def ask(self, prompt: Prompt, *, answered_already: bool = False) -> float | None:
        self._turn()
        self._event("prompt", prompt.text)
        if self._simulated_operator and (
            answered_already or not getattr(self._simulated_operator, "asks_first", False)
        ):
            return self._simulated_operator.perform(prompt)
        if answered_already:
            return None
        value = self._ask_person(prompt)
        done = self._simulated_operator.perform(prompt) if self._simulated_operator else None
        return done if value is None else value

    def hold(self) -> None:
        self._event("pause", "Paused.")
        self._wait_until(lambda: not self.pause_requested, "paused")
        self._event("pause", "Continued.")

    def _ask_person(self, prompt: Prompt) -> float | None:
        self._prompts += 1
        self._answer = None
        self._state.prompt = {"number": self._prompts, "text": prompt.text, "unit": prompt.unit}
        try:
            self._wait_until(lambda: self._answer is not None, "waiting")
        finally:
            self._state.prompt = None
        answer = self._answer or "yes"
        self._event("answer", answer)
        if answer.strip().lower() in _NO:
            self._controls.stop_reason = "Stopped by the operator, who answered no."
            self._turn()
        return read_answer(answer, prompt.unit)

    def _wait_until(self, done: Callable[[], bool], activity: str) -> None:
        self._set_activity(activity)
        while not done():
            self._clock.wait_for_person(CHECK_PERIOD)
            self._turn()
        self._set_activity("pausing" if self.pause_requested else "running")

    def _take(self, request: Request) -> None:
        prompt = self._state.prompt
        if request.kind == "note":
            self._event("note", request.text)
        elif request.kind == "answer":
            if prompt and request.prompt == prompt["number"] and self._answer is None:
                self._answer = request.text
        else:
            self._state.pause_requested = request.kind == "pause"
            if self._state.activity in ("running", "pausing"):
                self._set_activity("pausing" if self.pause_requested else "running")

    def _set_activity(self, activity: str) -> None:
        if self._state.activity != "stopping":
            self._state.activity = activity  # type: ignore[assignment]
