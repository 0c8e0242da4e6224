"""A journal that could not be read in full is kept in the run's `damaged` folder, beside its warning."""

import shutil
import zlib
from pathlib import Path

from logs.files import replacing

FOLDER_NAME = "damaged"


def warning(journal: Path, what_happened: str) -> str:
    return f"The journal of the table '{journal.stem}' {what_happened}."


def keep(journal: Path, what_happened: str) -> None:
    """The copy is named after its content, so doing this twice keeps one."""
    checksum = 0
    with journal.open("rb") as file:
        while data := file.read(1 << 20):
            checksum = zlib.crc32(data, checksum)
    copy = journal.parent.parent / FOLDER_NAME / f"{journal.stem}-{checksum:08x}{journal.suffix}"
    copy.parent.mkdir(exist_ok=True)
    with replacing(copy) as draft:
        shutil.copyfile(journal, draft)
    with replacing(copy.with_suffix(".txt")) as draft:
        where = f"The file as it was found is {FOLDER_NAME}/{copy.name}, in the run's folder."
        draft.write_text(f"{warning(journal, what_happened)} {where}\n", encoding="utf-8")


def stored_warnings(folder: Path) -> list[str]:
    notes = sorted(folder.glob(f"{FOLDER_NAME}/[!.]*.txt"))
    return [note.read_text(encoding="utf-8", errors="replace").strip() for note in notes]
