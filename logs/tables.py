"""A run's tables: the sealed Parquet rows followed by whatever the journal has added."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from logs.files import patiently, replacing
from logs.journal import BLOCK_ROWS, SUFFIX, Block, Column, Journal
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
    return int(patiently(lambda: pq.read_metadata(path)).num_rows) if path.exists() else 0


def count_rows(folder: Path, name: str) -> int:
    with naming_damage(folder, name):
        with suppress(FileNotFoundError):
            return Journal(journal_path(folder, name)).extent()[0]
        return sealed_rows(folder, name)


def read(folder: Path, name: str, metadata: Mapping[bytes, bytes], start: int = 0) -> pa.Table:
    """The rows from `start` on. The cost is that of those rows, so a live view can ask for just the new."""
    try:
        journal = Journal(journal_path(folder, name))
        schema = _schema(journal.columns, metadata)
        batches = [_batch(block, schema) for block in journal.blocks(start)]
    except FileNotFoundError:  # no journal, or one that was sealed while it was being read
        return _read_sealed(folder, name, start)
    if start < journal.rows_before:
        sealed = _read_sealed(folder, name, start).slice(0, journal.rows_before - start)
        batches = sealed.replace_schema_metadata(metadata).to_batches() + batches
    return pa.Table.from_batches(batches, schema)


def seal(folder: Path, name: str, metadata: Mapping[bytes, bytes]) -> None:
    """Stream the table into a new Parquet file, and only then drop its journal. Safe to cut short."""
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
    patiently(journal.path.unlink)


def _sealed_batches(folder: Path, name: str) -> Iterator[pa.RecordBatch]:
    if parquet_path(folder, name).exists():
        with pq.ParquetFile(parquet_path(folder, name), pre_buffer=False) as file:
            yield from file.iter_batches(BLOCK_ROWS, use_threads=False)


def _read_sealed(folder: Path, name: str, start: int) -> pa.Table:
    with patiently(lambda: pq.ParquetFile(parquet_path(folder, name))) as file:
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
