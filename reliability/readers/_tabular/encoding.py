"""A user's file as bytes or as text, whatever its encoding, within the limits on size."""

import codecs
from pathlib import Path

from ...core.errors import InputError

MAX_FILE_BYTES = 2_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000  # unpacked: a small archive can hold a huge sheet
MAX_ROWS = 50_000_000
MAX_COLUMNS = 5_000

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_file(path: Path) -> int:
    """The size of a file that exists and is within the limit."""
    if not path.exists():
        raise InputError(f"there is no file {path}")
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file in it")
    size = path.stat().st_size
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path.name}: {size / 1e9:.1f} GB is over the limit of {MAX_FILE_BYTES / 1e9:.0f} GB "
            "for one file; split it, or keep only the columns that you need"
        )
    return size


def read_bytes(path: Path) -> bytes:
    try:
        size = check_file(path)
        if size > MAX_ROWS:
            check_rows(_count_lines(path), path.name, MAX_ROWS)
        with path.open("rb") as stream:
            # A pipe or a device has no size, and may have no end.
            content = stream.read() if path.is_file() else stream.read(MAX_FILE_BYTES // 10 + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    if not size and len(content) > MAX_FILE_BYTES // 10:
        raise InputError(f"{path}: too much comes through this pipe; save it as a file")
    if not content or content.isspace():
        raise InputError(f"{path.name}: the file is empty")
    return content


def check_rows(count: int, name: str, most: int) -> None:
    if count > most:
        raise InputError(f"{name}: {count:,} rows are over the limit of {most:,}; split the file")


def _count_lines(path: Path) -> int:
    """In pieces, so that a file is refused without being held."""
    with path.open("rb") as stream:
        return sum(piece.count(b"\n") for piece in iter(lambda: stream.read(2**22), b""))


def as_utf8(content: bytes, name: str, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """Text as UTF-8 with Unix line ends, and a note where its encoding had to be inferred."""
    notes = []
    chosen = encoding or _marked_encoding(content)
    if chosen or not content.isascii():
        try:
            text = content.decode(chosen or "utf-8")
        except LookupError:
            raise InputError(f"encoding: '{chosen}' is unknown; try utf-8, utf-16 or cp1252") from None
        except UnicodeError:
            if chosen:
                raise InputError(f"{name}: is not {chosen} text; save it again as UTF-8") from None
            text, chosen = _legacy_text(content, name)
            notes.append(f"The text is not UTF-8 and was read as {chosen}; the option encoding changes that.")
        content = text.replace("\ufeff", "").encode()
    content = content.rstrip(b"\0\x1a")
    if b"\0" in content:
        raise InputError(f"{name}: this is not a text file or a workbook; export it as CSV")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, notes


def read_text(path: Path) -> str:
    return as_utf8(read_bytes(path), path.name)[0].decode()


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: every other byte of a digit or a Latin letter is zero.
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _legacy_text(content: bytes, name: str) -> tuple[str, str]:
    # A table holds too few letters for statistics to beat the usual Western code page where that fits.
    try:
        return content.decode("cp1252"), "Windows-1252"
    except UnicodeError:
        from charset_normalizer import from_bytes

        guess = from_bytes(content[:1_000_000]).best()
        if guess is None:
            raise InputError(f"{name}: this is not a text file or a workbook; export it as CSV") from None
        return content.decode(guess.encoding, errors="replace"), guess.encoding
