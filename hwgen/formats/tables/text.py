"""A user's file as bytes, and as text in whichever encoding it was saved."""

import codecs
import io
import os
import re
from pathlib import Path
from typing import IO

from hwgen.errors import InputError

MAX_FILE_BYTES = 1 << 30
MAX_TEXT_BYTES = 256 << 20
_SHORT_FILE_BYTES = 1 << 20
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROLS = re.compile("[\0-\7]")
_TABLE_FORMATS = "Save it as CSV, .xlsx, .npy or .npz."

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    with open_binary(path) as stream:
        return read_all(stream, str(path))


def open_binary(path: PathLike) -> IO[bytes]:
    """A stream that can seek. A pipe is read at once, and so is a short file, to keep few open."""
    try:
        if Path(path).stat().st_size > _SHORT_FILE_BYTES:
            return Path(path).open("rb")
        with Path(path).open("rb") as stream:
            return io.BytesIO(read_all(stream, str(path)))
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror or error}.") from error


def read_all(stream: IO[bytes], source: str) -> bytes:
    """In blocks, since one read would first reserve memory for the whole limit."""
    blocks, size = [], 0
    if stream.seekable():
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
    while size <= MAX_FILE_BYTES and (block := stream.read(_SHORT_FILE_BYTES)):
        blocks.append(block)
        size = max(size, (len(blocks) - 1) * _SHORT_FILE_BYTES + len(block))
    if size > MAX_FILE_BYTES:
        raise InputError(f"{source} is over the limit of {MAX_FILE_BYTES:,} bytes. Split it.")
    return b"".join(blocks)


def read_text(path: PathLike) -> str:
    """The file's text, without byte-order marks, and with ``\\n`` ending each line."""
    return decode(read_bytes(path), str(path))


def is_text(head: bytes) -> bool:
    """Whether a file that starts so is text, in any encoding."""
    return not _CONTROLS.search(head.decode(marked_encoding(head) or "latin-1", "replace"))


def decode(data: bytes, source: str, advice: str = _TABLE_FORMATS) -> str:
    """``advice`` is for a file that turns out to be no text."""
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(
            f"{source} is over the limit of {MAX_TEXT_BYTES:,} bytes of text. Save it as .npy."
        )
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{source} is damaged or cut short: byte {error.start} is not {encoding.upper()}."
            ) from error
        text = _decode_legacy(data)
    text = text.rstrip("\x1a")  # DOS tools end a file with it
    if _CONTROLS.search(text):
        raise InputError(f"{source} is not text. {advice}".strip())
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def marked_encoding(data: bytes) -> str | None:
    """By its byte-order mark. Without one, UTF-16 shows by the zero that pads ASCII characters."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) < len(head) // 16 + 1:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(data: bytes) -> str:
    """Digits and separators are the same in every code page, so a wrong guess hits only names."""
    import charset_normalizer

    if b"\0" in data:
        return data.decode("latin-1")
    foreign = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    # A few accents among ASCII letters are too little for a detector, and are most often Western.
    runs = any(min(foreign[at : at + 3]) > 127 for at in range(min(len(foreign) - 2, 1 << 16)))
    guess = charset_normalizer.from_bytes(foreign).best() if runs else None
    keeps_ascii = guess and b"0.,;\t\n".decode(guess.encoding, "replace") == "0.,;\t\n"
    return data.decode(guess.encoding if guess and keeps_ascii else "cp1252", "replace")
