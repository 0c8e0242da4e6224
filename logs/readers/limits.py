"""How large a file may be. The work of reading one must stay in proportion to its size on disk."""

from pathlib import Path

from models.errors import InputError

DATA_LIMIT = 2_000_000_000  # bytes: some fifty million rows
TYPED_LIMIT = 10_000_000  # bytes, for files that people type
LONGEST_LINE = 1_000_000  # bytes
MOST_COLUMNS = 16_384  # as in a spreadsheet
MOST_LIVES = 30_000  # rows of a life table; its confidence bounds go through them a thousand times


def check_size(path: Path, limit: int = DATA_LIMIT) -> None:
    """Refuse what is missing or too large before any of it is read."""
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Check the name and the folder.")
    size = path.stat().st_size
    if size > limit:
        raise InputError(
            f"{path} is {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB. "
            "Check that it is the right file, or split it."
        )


def check_unpacked(unpacked: int, packed: int) -> None:
    limit = min(DATA_LIMIT, 20_000_000 + 200 * packed)
    if unpacked > limit:
        raise InputError(
            f"It unpacks to over {limit / 1e6:,.0f} MB, the limit for a file of its size. "
            "Check that it is the right file, or save it as CSV."
        )


def check_lines(data: bytes) -> None:
    start = 0
    while (end := start + LONGEST_LINE + 1) <= len(data):
        last = data.rfind(b"\n", start, end)
        last = last if last >= 0 else data.rfind(b"\r", start, end)
        if last < 0 and data[start:].rstrip(b"\0")[LONGEST_LINE:]:  # zeros at the end are padding
            line = 1 + (data.count(b"\n", 0, start) or data.count(b"\r", 0, start))
            raise InputError(
                f"Line {line:,} is longer than {LONGEST_LINE:,} bytes, which is the limit. "
                "Export it with one row on each line."
            )
        start = last + 1 if last >= 0 else len(data)


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"It has more than {MOST_COLUMNS:,} columns, which is the limit. "
            "Export it with the samples down the rows, and fewer channels."
        )


def most_cells(size: int) -> int:
    """How many cells, empty ones included, a table of `size` bytes may span."""
    return 5_000_000 + size
