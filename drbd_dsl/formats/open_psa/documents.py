"""The XML files of a model: decoding and parsing them safely, following includes, and finding an element's line."""

import codecs
import os
import re
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from drbd_dsl.errors import ParseError, UnsupportedError
from drbd_dsl.formats.limits import MAX_BYTES, MAX_FILES, MAX_XML_TAGS
from drbd_dsl.formats.open_psa.grammar import EVENT_TREE_LAYER, first_misshapen
from drbd_dsl.formats.text import decode_as, marked_encoding, read_bytes, start_of

ROOTS = ("opsa-mef", "open-psa")
"""The standard's root element, and the one that XFTA writes."""

_DECLARED_ENCODING = re.compile(r"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']""")
_ENCODING_ALIASES = {"windows-31j": "cp932", "shift_jis": "cp932", "x-sjis": "cp932", "gb2312": "gbk"}
"""Names that Python lacks, or under which Windows writes a wider set of characters."""
_NO_CHARACTER_SETS = frozenset({"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"})
_PROLOG = re.compile(
    r"""(?: \s+ | <\?.*?\?> | <!--.*?--> | <!DOCTYPE (?: [^\[>"'] | "[^"]*" | '[^']*' )*+ (?:\[\s*\]\s*)? > )*+""",
    re.DOTALL | re.VERBOSE,
)
"""All that may come before the root element, but for a DOCTYPE that declares something."""
_WHOLE_MODEL = re.compile(r"xpointer\(\s*/opsa-mef/\*\s*\)")


class XmlFile(NamedTuple):
    """One parsed file."""

    path: str
    text: str
    elements: list[Element]
    """In the order of their start tags, the root first."""
    chain: tuple[Path, ...]
    """The real paths of the file that the user gave, of those through which this one is included, and of itself."""


class Documents:
    """The files read so far. The fast parser keeps no lines, so a line is found by parsing again, for a message."""

    def __init__(self) -> None:
        self._files: list[XmlFile] = []
        self._bytes = self._tags = 0
        self.event_trees: list[Element] = []
        """Those that were skipped."""

    def parse(self, path: str, data: bytes, including: tuple[Path, ...] = ()) -> XmlFile:
        """Raises `ParseError` for anything but well-formed XML whose elements have the shapes of the grammar."""
        text = _without_prolog(_decode(data, path), path)
        self._count(path, len(data), text.count("<"))
        try:
            root = ElementTree.fromstring(text)
        except ElementTree.ParseError as error:
            line, column = error.position
            cause = expat.ErrorString(error.code)
            raise ParseError(f"{path}:{line}: is not valid XML at column {column + 1}: {cause}") from None
        except UnicodeEncodeError:
            raise ParseError(f"{path}:1: holds half of a character; save it again as UTF-8") from None
        file = XmlFile(path, text, list(root.iter()), (*including, Path(os.path.realpath(path))))
        self._files.append(file)
        if "xmlns" in text:
            for element in file.elements:
                element.tag = element.tag.rpartition("}")[2]
        if root.tag not in ROOTS and not including:
            self.fail(root, f"the root element is <{root.tag[:60]}>, so this is no Open-PSA model; that has <opsa-mef>")
        self.event_trees += root.iterfind("define-event-tree")
        root[:] = [child for child in root if child.tag not in EVENT_TREE_LAYER]
        if misshapen := first_misshapen(root):
            self.fail(*misshapen)
        return file

    def _count(self, path: str, size: int, tags: int) -> None:
        self._bytes += size
        self._tags += tags
        if self._bytes > MAX_BYTES:
            raise ParseError(f"{path}:1: takes the model past the limit of {MAX_BYTES // 10**6} MB")
        if self._tags > MAX_XML_TAGS:
            raise ParseError(f"{path}:1: takes the model past the limit of {MAX_XML_TAGS:,} tags")
        if len(self._files) >= MAX_FILES:
            raise ParseError(f"{path}:1: takes the model past the limit of {MAX_FILES:,} files")

    def included_path(self, include: Element, within: XmlFile) -> str:
        """The file that an `<include>` names. It must lie in the folder of the file that the user gave, or below."""
        name = include.get("file", include.get("href", "")).strip()
        if not name or len(include):
            self.fail(include, 'an include names one file and holds nothing, as in <include file="events.xml"/>')
        pointer = include.get("xpointer")
        if include.get("parse", "xml") != "xml" or (pointer is not None and not _WHOLE_MODEL.fullmatch(pointer)):
            self.refuse(include, f"an include of a part of {name[:200]} is not supported; include the whole file")
        path = os.path.join(os.path.dirname(within.path), name)
        folder = os.path.realpath(os.path.dirname(self._given_path(within)))
        # The name is judged before the disk is asked, because on Windows even a look at \\host\share goes to that host.
        is_absolute = name.startswith(("/", "\\")) or ":" in name
        if is_absolute or not Path(os.path.realpath(path)).is_relative_to(folder):
            self.fail(
                include,
                f"the include {name[:200]} is not a relative path within the model's folder; "
                "move the file there, or give it by load(path, *more_paths)",
            )
        if not os.path.isfile(path):
            self.fail(include, f"the included file {name[:200]} doesn't exist, or is no ordinary file")
        if Path(os.path.realpath(path)) in within.chain:
            self.fail(include, f"a cycle: the included file {name[:200]} leads back to this one")
        return path

    def _given_path(self, file: XmlFile) -> str:
        return next(other.path for other in self._files if other.chain == file.chain[:1])

    def parse_included(self, path: str, within: XmlFile) -> XmlFile:
        """As `parse`, for a path from `included_path`."""
        return self.parse(path, read_bytes(path), within.chain)

    def place_of(self, element: Element) -> str:
        """`file:line`."""
        file = next(file for file in self._files if element in file.elements)
        lines: list[int] = []
        parser = expat.ParserCreate()
        parser.StartElementHandler = lambda tag, attributes: lines.append(parser.CurrentLineNumber)
        parser.Parse(file.text, True)
        return f"{file.path}:{lines[file.elements.index(element)]}"

    def fail(self, element: Element, cause: object) -> NoReturn:
        """Raises `ParseError`: the file breaks the format's rules here."""
        raise ParseError(f"{self.place_of(element)}: {cause}") from None

    def refuse(self, element: Element, cause: object) -> NoReturn:
        """Raises `UnsupportedError`: the format allows this, but no term means the same."""
        raise UnsupportedError(f"{self.place_of(element)}: {cause}") from None


def _decode(data: bytes, path: str) -> str:
    """As XML prescribes: by the byte-order mark, or else by the declaration, or else as UTF-8."""
    if marked := marked_encoding(data):
        return decode_as(marked, data, path)
    declaration = _DECLARED_ENCODING.match(start_of(data))
    name = declaration[1].lower() if declaration else "utf-8"
    try:
        encoding = codecs.lookup(_ENCODING_ALIASES.get(name, name)).name
        if encoding in _NO_CHARACTER_SETS:
            raise LookupError
        # A declaration that could be read byte by byte isn't in UTF-16, whatever it says.
        return decode_as("utf-8" if encoding.startswith(("utf-16", "utf-32")) else encoding, data, path)
    except (LookupError, ValueError):
        raise ParseError(f"{path}:1: declares the unknown encoding {name[:60]!r}; save it again as UTF-8") from None


def _without_prolog(text: str, path: str) -> str:
    """The text from the root element on, on its own lines. With no DOCTYPE, the parser knows no entity to expand."""
    prolog = _PROLOG.match(text)
    end = prolog.end() if prolog else 0
    lines = text.count("\n", 0, end)
    if text.startswith("<!DOCTYPE", end):
        raise ParseError(
            f"{path}:{lines + 1}: its DOCTYPE declares entities or defaults, which are never expanded; "
            'write their text in place, or use <include file="..."/>'
        )
    column = end - text.rfind("\n", 0, end) - 1
    return "\n" * lines + " " * column + text[end:]
