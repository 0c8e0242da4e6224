"""What every run must allow, whatever made it."""

import asyncio
from pathlib import Path

from logs.store import StoredRun
from tests.rig.report.reading import Written
from tests.rig.tui.driving import operating


def check_every_front_end(cli, folder):
    """`rig report`, `show`, `export` and the TUI's review each give the results of the only run there is."""
    run = StoredRun(Path(folder))
    outcomes = [
        cli("report", folder, "-o", "page.html"),
        cli("show", folder),
        cli("export", folder, "-o", "csv"),
    ]
    assert [(outcome.status, outcome.err) for outcome in outcomes] == [(0, "")] * 3
    page, exported = Written("page.html"), Path("csv/results-simulated.csv").read_text("utf-8-sig")
    assert run.results
    for name in run.results:
        assert (page.row(name)[1] != "", name in outcomes[1].out, f'"{name}"' in exported) == (True,) * 3
    for name, identity in run.manifest.identities.items():
        assert identity in [row[1] for row in page.rows if row[0] == name]
    assert all(warning[:30] in page.text for warning in run.warnings)
    assert "Not compared" not in page.text
    assert {path.name for path in Path("csv").iterdir()} > {f"{name}-simulated.csv" for name in run.tables}
    asyncio.run(_review(run))


async def _review(run):
    async with operating(size=(160, 60)) as operator:
        await operator.press("f4")
        await operator.sees(run.manifest.procedure, run.verdict.upper(), "simulated")
        await operator.until(lambda: operator.app.current_mode == "runs" and operator.app.screen.table.rows)
        await operator.press("enter")
        await operator.sees("1 Result", next(iter(run.results)))
        for key, words in {"2": "Everything logged", "3": "The bench is safe", "4": "Instruments"}.items():
            await operator.press(key)
            await operator.sees(words)
        await operator.press("5")
        await operator.sees("Comparison with")
