"""A run's prompt, as a dialog. It closes by itself when the prompt is answered elsewhere or the run ends."""

import asyncio

from textual import work
from textual.app import ComposeResult
from textual.widgets import Button, Input

from models import units
from models.errors import RigError
from rig.runs import control
from rig.runs.controller import LiveRun
from rig.tui.screens.dialogs import Dialog


class PromptDialog(Dialog[None]):
    AUTO_FOCUS = ""

    def __init__(self, live_run: LiveRun, *, expected: bool) -> None:
        """Unless it is `expected`, an Enter meant for something else must not say that hands are clear."""
        assert live_run.state.prompt
        self.live_run, self._prompt, self._expected = live_run, live_run.state.prompt, expected
        title = f"{live_run.run.manifest.procedure}{' (SIMULATED)' * live_run.run.simulated} asks"
        super().__init__(
            title, self._prompt["text"], {"done": "Go on", "later": "Later", "no": "End the run"}
        )

    def body(self) -> ComposeResult:
        if unit := self._prompt["unit"]:
            example = f"1.5 {units.display(unit, self.app.system)[0]}".strip()
            yield Input(placeholder=f"the value with its unit, like {example}", compact=True)

    def on_mount(self) -> None:
        self.query_one(
            "#later" if not self._expected else "Input" if self._prompt["unit"] else "#done"
        ).focus()
        self.watch(self.app, "live_runs", self._close_if_stale)

    def on_input_submitted(self, typed: Input.Submitted) -> None:
        self._answer(typed.value)

    def on_button_pressed(self, pressed: Button.Pressed) -> None:
        if pressed.button.id == "later":
            self.close()
        elif pressed.button.id == "no":
            self._answer("no")
        else:
            self._answer(self.query_one(Input).value if self._prompt["unit"] else "yes")

    def _close_if_stale(self) -> None:
        if all(each.prompt_id != self.live_run.prompt_id for each in self.app.live_runs):
            self.close()

    @work
    async def _answer(self, text: str) -> None:
        try:
            await asyncio.to_thread(control.answer, self.live_run.run, text, self._prompt["number"])
        except (RigError, OSError) as error:
            self.show_error(str(error))
        else:
            self.close()
