"""Run with the Python of a fresh install, outside the checkout: the main job, a report and the TUI work."""

import asyncio
import subprocess
import sys
from pathlib import Path

import rig
from rig.runs.controller import BenchController
from rig.tui.app import RigApp


async def screen_text() -> str:
    app = RigApp(BenchController(sim=True))
    async with app.run_test(size=(80, 24)) as pilot:
        await pilot.pause()
        return app.export_screenshot()


assert Path(rig.__file__).is_relative_to(sys.prefix), f"{rig.__file__} is not the installed copy"
command = Path(sys.executable).with_name("rig")
subprocess.run([command, "run", "basket-release", "--sim"], check=True, stdout=subprocess.DEVNULL)
subprocess.run([command, "report", "latest", "-o", "report.html"], check=True)
page = Path("report.html").read_text(encoding="utf-8")
assert "two-mass" in page and "@media print" in page, "the report lacks its fit or its style sheet"
assert "STOP" in asyncio.run(screen_text()), "the TUI did not draw"
print("The installed copy works.")
