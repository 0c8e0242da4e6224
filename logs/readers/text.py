"""The one place that turns a person's file into text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from logs.readers.limits import TYPED_LIMIT, check_lines, check_size
from models.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1250", "cp1252"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_UNDECODED = re.compile(r"[\udc80-\udcff]")
# What the wrong Latin code page makes of a word: a sign inside it, a late capital, or accents alone.
_GARBLED = re.compile(
    r"[^\W\d][¡-¯±-´¶-¿×÷ˇ˘˙˛˝†‡‰‹›ƒˆ˜][^\W\d]|[a-z][À-ÖØ-ÞŒŠŽŸ]|[^\x00-\x7f]{4}|(?<![a-zA-Z])[À-ž]{2,}(?![a-zA-Z])"
    r"|[a-z][¹¿¾¥]|[¹¿¾£¯][a-z]"
)


def read_text(path: str | Path, encoding: str | None = None, limit: int = TYPED_LIMIT) -> str:
    """A file's text with plain line ends, however Notepad, Excel or an instrument saved it."""
    path = Path(path)
    check_size(path, limit)
    with naming(path):
        return decode(path.read_bytes(), encoding)[0]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of whatever goes wrong."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Close it in other programs, or check its permissions."
        ) from None
    except MemoryError:
        raise InputError(f"{path} does not fit in this computer's memory. Split it.") from None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    check_lines(data)
    notes: list[str] = []
    if encoding := encoding or wide_encoding(data):
        try:
            text = data.decode(encoding)
        except LookupError:
            raise InputError(f"'{encoding}' is not an encoding. Name one like utf-8 or cp1252.") from None
        except UnicodeError:
            raise InputError(f"It is not valid {encoding}. Save it again as UTF-8.") from None
    else:
        text = _decode_unmarked(data, notes)
    text = text.rstrip("\x00\x1a")  # padding, and the end mark of DOS
    start = text[:4096]
    if len(_CONTROL.findall(start)) > 2 + len(start) / 20:
        raise InputError("It is not a text file. Save or export it as text (CSV for a table).")
    text = text.replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text), notes


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its byte-order mark or else by its zero bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.7 * len(high) and low.count(0) <= 0.05 * len(low):
            return encoding
    return None


def _decode_unmarked(data: bytes, notes: list[str]) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])[:20_000]
    as_utf8 = sample.decode("utf-8", "surrogateescape")
    stray = len(_UNDECODED.findall(as_utf8))
    if sum(not letter.isascii() for letter in as_utf8) >= 2 * stray:
        notes.append("Bytes that are not UTF-8 were read as cp1252.")
        return _UNDECODED.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"),
            data.decode("utf-8", "surrogateescape"),
        )
    encoding = _code_page(sample)
    notes.append(f"The text is not UTF-8 and was read as {encoding}. If names look wrong, give ‹encoding=›.")
    return data.decode(encoding, "replace")


def _code_page(sample: bytes) -> str:
    """A lone ° or µ is too little for statistics, so the likeliest code pages get the first try."""
    for encoding, is_likely in (("cp1252", _is_latin), ("cp1250", _is_latin), ("cp1251", _is_russian)):
        text = sample.decode(encoding, "replace")
        if "\ufffd" not in text and is_likely(text):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def _is_latin(text: str) -> bool:
    return not _GARBLED.search(text)


def _is_russian(text: str) -> bool:
    miscased = re.search("[а-я][А-Я]|[А-Я]{2}[а-я]", text)
    return bool(re.fullmatch(r"[\x00-\x7fА-яёЁ°№µ]*", text)) and not miscased
