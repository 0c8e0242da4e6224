"""Makes the pictures in docs/images from the real application: python docs/screenshot.py"""

import asyncio
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

from rig.report.files import write_report
from rig.runs import control
from rig.runs.controller import BenchController
from rig.tui.app import RigApp
from rig.tui.screens.dialogs import await_start

IMAGES = Path(__file__).resolve().parent / "images"
SIZE = (132, 38)
FATIGUE = {"cycles": "200000", "specimen": "PP-7", "poll": "1 s"}


async def until(condition: Callable[[], object]) -> None:
    async with asyncio.timeout(180):
        while not condition():
            await asyncio.sleep(0.05)


def save(app: RigApp, name: str) -> None:
    # Without its web font the picture needs no network.
    picture = re.sub(r"@font-face \{.*?\}", "", app.export_screenshot(title="rig"), flags=re.DOTALL)
    picture = picture.replace("Fira Code", "Fira Code, DejaVu Sans Mono, Menlo, Consolas")
    (IMAGES / f"{name}.svg").write_text(picture, encoding="utf-8")


async def main() -> None:
    controller = BenchController(sim=True)
    app = RigApp(controller, write_report=write_report)
    async with app.run_test(size=SIZE) as pilot:
        await pilot.press("f3")
        page = app.screen

        def progress() -> float:
            return (page.look and page.look.state and page.look.state.progress) or 0

        try:
            await_start(app, controller.start("hinge-fatigue", FATIGUE, speed=2000))
            await until(lambda: progress() > 0.4)
            control.note(page.run, "Slight whitening at the web")
            await until(lambda: progress() > 0.62)
            await page.reload(charts=True)
            await pilot.pause()
            save(app, "live")
        finally:
            await asyncio.wrap_future(controller.stop())
        await_start(app, controller.start("basket-release", {}))
        await until(lambda: page.run and page.run.verdict)
        await pilot.pause(2)
        save(app, "result")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["RIG_HOME"] = folder
        asyncio.run(main())
