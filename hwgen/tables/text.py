"""A user's file as bytes, and as text in whichever encoding it was saved."""

import codecs
import os
from pathlib import Path

from hwgen.errors import InputError

MAX_FILE_BYTES = 1 << 30
MAX_TEXT_BYTES = 256 << 20
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            data = stream.read(MAX_FILE_BYTES + 1) if size <= MAX_FILE_BYTES else b""
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror or error}.") from error
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES:,} bytes. Split it.")
    return data


def read_text(path: PathLike) -> str:
    """The file's text, without byte-order marks, and with ``\\n`` ending each line."""
    return decode(read_bytes(path), str(path))


def decode(data: bytes, source: str) -> str:
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(
            f"{source} is over the limit of {MAX_TEXT_BYTES:,} bytes of text. Save it as .npy."
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), _wide_encoding(data))
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{source} is damaged or cut short: byte {error.start} is not {encoding.upper()}."
            ) from error
        text = _decode_legacy(data)
    text = text.rstrip("\x1a")  # DOS tools end a file with it
    if any(control in text for control in "\0\1\2\3\4\5\6\7"):
        raise InputError(f"{source} is not text. Save it as CSV, .xlsx, .npy or .npz.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    """Without a mark, UTF-16 shows by the zero that pads each ASCII character."""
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
