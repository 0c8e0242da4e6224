"""Each driver's bench-file keys, from its declarations.

`python -m rig.bench.reference` writes the last part of docs/instruments.md again.
"""

import inspect
from pathlib import Path

from drivers.common.scaling import Calibration
from drivers.registry import built_in_names, driver_class
from drivers.roles import roles_of
from models import inputs
from rig.bench.spec import part_roles
from rig.text import input_row, markdown_table

PAGE = Path("docs/instruments.md")
_HEADINGS = ("key", "default", "limits", "meaning")
_START = "## Bench-file keys\n"
_PREFACE = f"""{_START}
From here on the page is made from the declarations by `python -m rig.bench.reference`; do not edit it.

### Calibration keys
"""


def refreshed(page: str) -> str:
    calibration = inputs.inputs_of(Calibration)
    parts = [_PREFACE, markdown_table(_HEADINGS, [input_row(key) for key in calibration.values()])]
    for name in built_in_names():
        driver = driver_class(name)
        keys = inputs.inputs_of(driver)
        is_calibrated = calibration.keys() <= keys.keys()
        facts = [f"Roles: {', '.join(roles_of(driver)) or 'none; it is a part'}."]
        if "link" in inputs.other_parameters(driver) and not driver.prefers_visa:
            facts.append(f"Serial default: {driver.serial.baud} {driver.serial.framing}.")
        if sections := part_roles(driver):
            facts.append(f"Parts, each with a section: {', '.join(f'`{part}`' for part in sections)}.")
        if is_calibrated:
            facts.append("It takes the calibration keys too.")
        own = [input_row(each) for key, each in keys.items() if not (is_calibrated and key in calibration)]
        summary = (inspect.getdoc(driver) or "").partition("\n")[0]
        parts += [f"### {name}\n", f"{summary}\n{' '.join(facts)}\n", markdown_table(_HEADINGS, own)]
    return page.partition(_START)[0] + "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
