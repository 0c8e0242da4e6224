"""A script that loads a workbook in a process of its own, and prints how many cells its sheets span.

calamine fills the whole rectangle between a sheet's outermost cells, and ends the process if memory runs out.
"""

import io
import sys
from contextlib import suppress
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook


def chosen_sheets(names: list[str], wanted: str) -> list[str]:
    """The sheet with this name or number, if there is one. With nothing wanted, all of them."""
    known = {str(number): name for number, name in enumerate(names, 1)} | {n.casefold(): n for n in names}
    return [name for name in names if not wanted or name == known.get(wanted.casefold())]


def main(path: str, wanted: str, memory: str) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    cells = 0
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(Path(path).read_bytes()))
        for sheet in map(book.get_sheet_by_name, chosen_sheets(book.sheet_names, wanted)):
            cells += (sheet.total_height + 1) * (sheet.total_width + 1)
    except CalamineError as error:  # any other is met again, and reported, when the workbook is read
        if "limit exceeded" in str(error):
            raise
    print(cells)


if __name__ == "__main__":
    main(*sys.argv[1:])
