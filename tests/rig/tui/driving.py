"""Using the application as an operator does: by its keys, and by what the screen says."""

import asyncio
import gc
import time
from contextlib import asynccontextmanager, closing
from pathlib import Path

from textual.events import Key
from textual.keys import _character_to_key

from rig.report.files import write_report
from rig.runs.controller import BenchController
from rig.tui import preferences
from rig.tui.app import RigApp
from tests.rig.made_runs import own_procedure


class Operator:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def press(self, *keys):
        """As the terminal would send them, without the pilot's wait for an idle processor."""
        for key in keys:
            name, character = (_character_to_key(key), key) if len(key) == 1 else (key, None)
            self.app.post_message(Key(name, character))
            quiet = 0
            while quiet < 3:  # a key passes through many queues, and the next one must not overtake it
                await asyncio.sleep(0.002)
                nodes = (
                    [self.app, *self.app.screen.walk_children(with_self=True)] if self.app.is_running else []
                )
                quiet = 0 if any(node.message_queue_size for node in nodes) else quiet + 1

    async def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"waited in vain at:\n{self.screen}"
            await asyncio.sleep(0.05)

    async def sees(self, *texts):
        await self.until(lambda: all(map(self.screen.__contains__, texts)))

    async def picture(self):
        """The screen as SVG, once no passing job is left and two looks in a row find it the same."""
        before = None
        while before != (now := self.app.export_screenshot()) or self._has_jobs():
            before = now
            await self.pilot.pause(0.15)
        return now

    def _has_jobs(self):
        return any(
            worker.group in ("list", "preview", "pick", "check", "solve") for worker in self.app.workers
        )

    async def fill(self, **texts):
        """Walk to each field of the form, in order, and type over it."""
        await self.until(lambda: self.app.screen.picked)
        await self.press("enter")
        fields = list(self.app.screen.form.fields.values())
        await self.until(lambda: self.app.focused is fields[0].entry)
        for name, text in texts.items():
            here = next(index for index, field in enumerate(fields) if field.entry is self.app.focused)
            there = next(
                i for i, field in enumerate(fields) if field.declared.name == name.replace("__", " ")
            )
            await self.press(*["down"] * (there - here))
            await self.until(lambda there=there: self.app.focused is fields[there].entry)
            await self.press(*text)


@asynccontextmanager
async def operating(bench=None, sim=True, size=(80, 24), leave_going=False):
    app = RigApp(BenchController(bench and Path(bench), sim and not bench), write_report=write_report)
    gc.freeze()  # as the command does
    try:
        async with app.run_test(size=size, notifications=True) as pilot:
            yield Operator(pilot)
    finally:
        gc.unfreeze()
        if not leave_going:
            with closing(BenchController()) as controller:
                controller.stop().exception()


def offer_own_procedure(**texts):
    """As if it had been opened, and last started with these values."""
    path = own_procedure()
    preferences.remember("procedure files", {path: "hold.py"})
    preferences.choose(procedure=path)
    preferences.remember(f"procedure {path}", texts)
