"""From a file's bytes to its text, whatever program saved it."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path
from typing import IO

from turnout.errors import InputError
from turnout.files import limits

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF document",
}
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
# Read as Windows-1252, the letters of other code pages turn into signs, into capitals inside a
# word, or into unbroken strings of accented letters.
_GARBLED = re.compile(
    r"[^\W\d_][‚ƒ†‡ˆ‰‹›˜¡¢£¤¥¦¨ª¬¯±¸¹¼¾¿÷]|[‚ƒ†‡ˆ‰‹›˜¢£¤¥¦¨ª¬¯±³¸¹¼¾÷][^\W\d_]"
    r"|[a-z][„”“•™À-ÖØ-ÞŠŒŽŸ](?![A-Z])\w|[a-z][„ŠŒŽŸ]|[À-ÿ]{5}"
)


def read_bytes(path: Path | str, limit: int = limits.FILE_BYTES) -> bytes:
    """A file's content, decompressed if it is gzipped."""
    path = Path(path)
    try:
        if path.stat().st_size > limit:
            raise too_large(str(path), limit)
        with path.open("rb") as file:
            data = read_at_most(file, limit, str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    return unpacked(data, str(path), limit)


def unpacked(data: bytes, origin: str, limit: int) -> bytes:
    """The data, decompressed if it is gzipped."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return read_at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), limit, f"{origin}, unpacked")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{origin}: the gzip data is damaged or cut short ({error})") from None


def read_at_most(stream: IO[bytes] | io.BufferedIOBase, limit: int, origin: str) -> bytes:
    """A stream's bytes, counted as they come, since a declared size may be false or absent."""
    content = io.BytesIO()
    while chunk := stream.read(limits.MIB):
        content.write(chunk)
        if content.tell() > limit:
            raise too_large(origin, limit)
    return content.getvalue()


def too_large(origin: str, limit: int) -> InputError:
    return InputError(f"{origin}: larger than the limit of {limit / limits.MIB:g} MiB")


def read_text(path: Path | str, encoding: str | None = None, limit: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), str(path), encoding)


def decode(data: bytes, origin: str, encoding: str | None = None) -> str:
    """Text with `\\n` line ends. `encoding` is the code page of data that is not Unicode."""
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{origin}: this is not text but {what}")
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or (encoding is None and _UTF8_LETTER.search(data)):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{origin}, line {line}: the file is {error.encoding.upper()}, but this line is "
                "not; retype its special characters and save the file as UTF-8"
            ) from None
        text = _decode_code_page(data, origin, encoding)
    # Files joined end to end keep each one's byte-order mark; old programs end with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{origin}: this is not text (it holds zero bytes)")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero half of each ASCII character.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_code_page(data: bytes, origin: str, encoding: str | None) -> str:
    try:
        text = data.decode(encoding or "windows-1252")
    except UnicodeDecodeError as error:
        position = error.start
    else:
        if encoding or not (garbled := _GARBLED.search(text)):
            return text
        position = garbled.start()
    line = data.count(b"\n", 0, position) + 1
    near = data[max(0, position - 12) : position + 12].decode("windows-1252", errors="replace")
    raise InputError(
        f"{origin}, line {line}: the text near {near!r} is neither Unicode nor "
        f"{encoding or 'Windows-1252'}; save the file as UTF-8, or for a table name its code page "
        'under [files], as in encoding = "windows-1250"'
    )
