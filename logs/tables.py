"""A run's tables: the sealed Parquet rows followed by whatever the journal has added."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from logs import damage
from logs.files import replacing, retry_if_locked
from logs.journal import BLOCK_ROWS, SUFFIX, Block, Column, Journal, header_copy, header_line
from logs.journal_writer import JournalWriter
from logs.manifest import DamagedRun
from models.errors import InputError

_TYPES = {"float": pa.float64(), "int": pa.int64(), "bool": pa.bool_(), "text": pa.string()}


def journal_path(folder: Path, name: str) -> Path:
    return folder / "journal" / f"{name}{SUFFIX}"


def parquet_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.parquet"


@contextmanager
def naming_damage(folder: Path, name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, ValueError, KeyError, OSError) as error:
        # Arrow's complaints about content have no error number, unlike the system's own.
        if isinstance(error, InputError) or getattr(error, "errno", None):
            raise
        raise DamagedRun(
            f"The table '{name}' of {folder} cannot be read ({error}). Restore it from a copy."
        ) from None


def columns_of(schema: pa.Schema) -> dict[str, Column]:
    kinds = {arrow_type: kind for kind, arrow_type in _TYPES.items()}
    found = {}
    for field in schema:
        notes = {key.decode(): value.decode() for key, value in (field.metadata or {}).items()}
        found[field.name] = Column(kinds.get(field.type, "float"), notes.get("unit", ""), notes.get("shown"))  # type: ignore[arg-type]
    return found


def sealed_rows(folder: Path, name: str) -> int:
    path = parquet_path(folder, name)
    return int(retry_if_locked(lambda: pq.read_metadata(path)).num_rows) if path.exists() else 0


def count_rows(folder: Path, name: str) -> int:
    with naming_damage(folder, name):
        with suppress(FileNotFoundError):
            journal = Journal(journal_path(folder, name))
            before = max(journal.rows_before, sealed_rows(folder, name))
            return before + journal.count(before)
        return sealed_rows(folder, name)


def find_damage(path: Path) -> str | None:
    """What is wrong with a journal, in words that follow its name. A torn tail is no damage."""
    journal = Journal(path)
    whole = journal.count()
    if not journal.damaged:
        return None
    lost = journal.last - journal.rows_before - whole
    return (
        f"is damaged. Rows recovered: {whole:,}. Rows lost: {f'at least {lost:,}' if lost else 'not known'}. "
        "Check the disk, and the rows on each side of the gap"
    )


def read(
    folder: Path, name: str, metadata: Mapping[bytes, bytes], start: int = 0, *, live: bool = False
) -> pa.Table:
    """The rows from `start` on. For a `live` view, only those are read, so a gap before them is not seen."""
    try:
        journal = Journal(journal_path(folder, name))
        schema = _schema(journal.columns, metadata)
        before = max(journal.rows_before, sealed_rows(folder, name))
        batches = [_batch(block, schema) for block in journal.blocks(max(start * live, before))]
    except FileNotFoundError:  # no journal, or one that was sealed while it was being read
        return _read_sealed(folder, name, start)
    if start < before:
        sealed = _read_sealed(folder, name, start).slice(0, before - start)
        batches = sealed.replace_schema_metadata(metadata).to_batches() + batches
    return pa.Table.from_batches(batches, schema).slice(0 if live else max(start - before, 0))


def repair(folder: Path, name: str) -> None:
    """Keep a copy of a damaged journal, and then put its whole rows in its place, numbered afresh."""
    path = journal_path(folder, name)
    if not path.exists() or not (found := find_damage(path)):
        return
    damage.keep(path, found)
    journal = Journal(path)
    before = max(journal.rows_before, sealed_rows(folder, name))
    with replacing(path) as draft:
        draft.write_bytes(header_line(journal.columns, before))
        with closing(JournalWriter(draft, journal.columns, before)) as writer:
            for block in journal.blocks(before):
                writer.extend(list(block.values()))
    header_copy(path).write_bytes(header_line(journal.columns, before))


def seal(folder: Path, name: str, metadata: Mapping[bytes, bytes]) -> None:
    """Stream the table into a new Parquet file, and only then drop its journal. Safe to cut short."""
    repair(folder, name)
    journal = Journal(journal_path(folder, name))
    schema = _schema(journal.columns, metadata)
    encodings = {"float": "BYTE_STREAM_SPLIT", "int": "DELTA_BINARY_PACKED"}
    with (
        replacing(parquet_path(folder, name)) as draft,
        pq.ParquetWriter(
            draft,
            schema,
            compression="zstd",
            use_dictionary=False,
            column_encoding={n: encodings[c.kind] for n, c in journal.columns.items() if c.kind in encodings},
        ) as writer,
    ):
        for batch in _sealed_batches(folder, name):
            writer.write_batch(batch.replace_schema_metadata(metadata))
        for block in journal.blocks(sealed_rows(folder, name)):
            writer.write_batch(_batch(block, schema))
    retry_if_locked(journal.path.unlink)
    header_copy(journal.path).unlink(missing_ok=True)


def _sealed_batches(folder: Path, name: str) -> Iterator[pa.RecordBatch]:
    if parquet_path(folder, name).exists():
        with pq.ParquetFile(parquet_path(folder, name), pre_buffer=False) as file:
            yield from file.iter_batches(BLOCK_ROWS, use_threads=False)


def _read_sealed(folder: Path, name: str, start: int) -> pa.Table:
    with retry_if_locked(lambda: pq.ParquetFile(parquet_path(folder, name))) as file:
        first = 0
        while first < file.num_row_groups and start >= file.metadata.row_group(first).num_rows:
            start -= file.metadata.row_group(first).num_rows
            first += 1
        return file.read_row_groups(range(first, file.num_row_groups)).slice(start)


def _schema(columns: Mapping[str, Column], metadata: Mapping[bytes, bytes]) -> pa.Schema:
    fields = [
        pa.field(name, _TYPES[c.kind], metadata={"unit": c.unit} | ({"shown": c.shown} if c.shown else {}))
        for name, c in columns.items()
    ]
    return pa.schema(fields, metadata)


def _batch(block: Block, schema: pa.Schema) -> pa.RecordBatch:
    return pa.record_batch([pa.array(block[field.name], field.type) for field in schema], schema=schema)
