"""Reading files as people save them."""

import codecs
import unicodedata

from drbd_dsl.errors import ParseError

MAX_BYTES = 16_000_000

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)


def read_text(path: str) -> str:
    """The file's text, with "\\n" for every line end and accents in composed form."""
    try:
        with open(path, "rb") as file:
            data = file.read(1 << 16)  # asking for the limit at once would allocate it
            if len(data) == 1 << 16:
                data += file.read(MAX_BYTES)
    except (OSError, ValueError) as error:
        raise ParseError(f"{path}: can't be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise ParseError(f"{path}: is larger than the limit of {MAX_BYTES // 10**6} MB for a fault tree")
    text = _decode(data, path).rstrip("\x1a")
    if "\0" in text:
        raise ParseError(f"{path}:1: is not a text file; give a Galileo .dft file or Storm's JSON")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", ""))
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(data: bytes, path: str) -> str:
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding:
            raise ParseError(f"{path}:{line}: is not valid {encoding.upper()}; save it again as UTF-8") from None
    try:  # a wrong guess at the code page can misspell a name, but can't change a number
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")
