"""From a file's bytes to its text, in the encodings that people save in."""

import codecs
import re
import unicodedata
from typing import NamedTuple

from drbd_dsl.errors import ParseError
from drbd_dsl.formats.limits import MAX_BYTES

_FIRST_READ = 1 << 16
"""Most files are shorter. Asking for `MAX_BYTES` at once would allocate that much."""
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_EBCDIC_START = "<?xml".encode("cp037")
_SIGN_OF_SHIFT_JIS = re.compile(rb"[\x81-\x9f](?:[^A-Za-z]|.[\x81-\x9f])|[\x81\x8d\x8f\x90\x9d]")
"""Bytes that start a kana or a common kanji are quotes and dashes in Windows-1252, or nothing at all. Text that is
valid in both has those only singly, and before a letter."""
_LONGEST_RUN_OF_ACCENTS = 30
"""No language needs more on one letter (Unicode's stream-safe format). Sorting a longer run takes quadratic time."""


class DecodedText(NamedTuple):
    """The text of a file that doesn't say what its encoding is."""

    text: str
    guessed: str | None
    """The code page that was taken, if the file isn't Unicode."""


def read_bytes(path: str, content: str = "a fault tree") -> bytes:
    """The file's content. Raises `ParseError` if it can't be read, or is longer than `MAX_BYTES`."""
    try:
        with open(path, "rb") as file:
            data = file.read(_FIRST_READ)
            if len(data) == _FIRST_READ:
                data += file.read(MAX_BYTES)
    except (OSError, ValueError) as error:
        raise ParseError(f"{path}: can't be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise ParseError(f"{path}: is larger than the limit of {MAX_BYTES // 10**6} MB for {content}")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The form of Unicode that a byte-order mark shows, or the zero bytes of a first character that is ASCII."""
    for marks, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return encoding
    if 0 not in data[:2]:
        return None
    width = 32 if data[:4].count(0) == 3 else 16
    return f"utf-{width}-{'le' if data[0] else 'be'}"


def looks_like_xml(data: bytes) -> bool:
    """Whether the first character other than white space is `<`, which starts no Galileo or JSON file."""
    return start_of(data).lstrip().startswith("<")


def start_of(data: bytes) -> str:
    """The first lines, read well enough to find the XML declaration."""
    encoding = marked_encoding(data) or ("cp037" if data.startswith(_EBCDIC_START) else "latin-1")
    return data[:1024].decode(encoding, "ignore").lstrip("\ufeff")


def decode_as(encoding: str, data: bytes, path: str) -> str:
    """The text in a known encoding, with "\\n" for every line end and accents in composed form."""
    try:
        text = data.decode(encoding).rstrip("\x1a")  # DOS ends a file with that
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ParseError(f"{path}:{line}: is not valid {encoding.upper()}; save it again as UTF-8") from None
    if "\0" in text:
        raise ParseError(f"{path}:1: is not a text file; give a Galileo .dft file, Storm's JSON or Open-PSA's XML")
    if not text.isascii():
        text = composed(text.replace("\ufeff", ""))
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def decode_by_guess(data: bytes, path: str) -> DecodedText:
    """As `decode_as`, in Unicode if it can be, or else in Shift-JIS or Windows-1252.

    A wrong guess can misspell a name, but can't change a number: digits, spaces, quotes and `;` are the same in all.
    """
    if encoding := marked_encoding(data) or ("utf-8" if _is_valid(data, "utf-8") else None):
        return DecodedText(decode_as(encoding, data, path), None)
    if _SIGN_OF_SHIFT_JIS.search(data) and _is_valid(data, "cp932"):
        return DecodedText(decode_as("cp932", data, path), "Shift-JIS")
    return DecodedText(decode_as("cp1252" if _is_valid(data, "cp1252") else "latin-1", data, path), "Windows-1252")


def _is_valid(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def composed(text: str) -> str:
    """The text with each accent joined to its letter (Unicode's NFC), so that names that look equal are equal."""
    accents = "".join(character for character in set(text) if unicodedata.category(character).startswith("M"))
    pieces = re.split(f"([{accents}]{{{_LONGEST_RUN_OF_ACCENTS + 1},}})", text) if accents else [text]
    pieces[::2] = [unicodedata.normalize("NFC", piece) for piece in pieces[::2]]  # the long runs are left as they are
    return "".join(pieces)
