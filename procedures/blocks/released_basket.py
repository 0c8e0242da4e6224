"""The basket that an earlier release run identified, as inputs of the clutch drive."""

import math
from typing import Any

from logs.store import StoredRun, find_run, is_run, run_folders
from models.errors import InputError
from procedures.engine.run import Run

# The falling weight belongs to the release experiment, so the inertia is the one without it.
_RESULTS = {"inertia": "basket_inertia", "damping": "damping", "contents_inertia": "contents_inertia"}


def released_basket(run: Run, name: str) -> tuple[dict[str, Any], dict[str, float]]:
    """The inputs, and their uncertainties. 'latest' is the latest release beside this run."""
    home = run.folder.parent
    releases = [
        folder for folder in run_folders(home) if folder.name.endswith("basket-release") and is_run(folder)
    ]
    release = StoredRun(releases[-1]) if name == "latest" and releases else find_run(name, home)
    found = {key: release.results[result] for key, result in _RESULTS.items() if result in release.results}
    if not {"inertia", "damping"} <= found.keys():
        raise InputError(f"release: '{name}' is not a basket-release run that found inertia and damping.")
    if release.simulated and not StoredRun(run.folder).simulated:
        run.warn(f"The basket's parameters come from a simulated run, {release.name}.")
    if release.verdict != "pass":
        run.warn(f"The release run {release.name} did not pass, so its results may not be sound.")
    run.event("info", f"The basket is that of {release.name}.")
    return (
        {"contents_inertia": None} | {key: quantity.value for key, quantity in found.items()},
        {key: size for key, quantity in found.items() if math.isfinite(size := quantity.uncertainty or 0.0)},
    )
