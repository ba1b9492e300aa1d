"""What a model defines, and which definition a name means in each container.

Events (gates, basic events and house events) share one space of names, and parameters have another. A public
definition goes by its own name, and a private one by its full path, such as `Cooling.Pumps.motor`. A reference is
looked up first from its own container down, then among the public names, then as a full path.
"""

import os
from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple, NoReturn
from xml.etree.ElementTree import Element

import attrs

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.terms import Block, Component, fold, rebuild
from drbd_dsl.formats.limits import MAX_ELEMENTS
from drbd_dsl.formats.open_psa.documents import ROOTS, Documents, XmlFile
from drbd_dsl.formats.open_psa.grammar import NOTES

_MAX_PATH = 1000
"""The characters in a container's full path. Each definition holds a copy, and this also bounds the nesting."""
_DEFINE_IT = "define it, or give the file that does by load(path, *more_paths)"
_REFUSED = {
    "define-substitution": "substitutions (delete terms, recovery rules and exchange events)",
    "define-alignment": "alignments (mission phases)",
    "define-mission": "alignments (mission phases)",
}


class DefinitionKind(StrEnum):
    """Each value is the tag of a reference to that kind."""

    GATE = "gate"
    BASIC_EVENT = "basic-event"
    HOUSE_EVENT = "house-event"
    PARAMETER = "parameter"
    COMMON_CAUSE_GROUP = "CCF-group"

    @property
    def in_words(self) -> str:
        """For messages."""
        return self.replace("-", " ")


_KIND_OF_TAG = {f"define-{kind}": kind for kind in DefinitionKind}


class Definition:
    """A gate, an event, a parameter or a common-cause group. Each object stands for one, so `==` is identity."""

    __slots__ = ("body", "element", "kind", "name", "prefix")

    def __init__(self, kind: DefinitionKind, name: str, prefix: str, element: Element, body: Element | None) -> None:
        self.kind = kind
        self.name = name
        """Its name in the term: its own if it is public, and its full path if not."""
        self.prefix = prefix
        """The path of its container, with a dot at the end."""
        self.element = element
        self.body = body
        """Its formula, expression or constant, if it has one."""

    def with_label(self, event: Block) -> Block:
        """A part or two that stand for this definition, with its `<label>`, if it has one, as their description."""
        label = self.element.find("label")
        if label is None or not (words := " ".join("".join(label.itertext()).split())):
            return event
        return fold(
            event,
            lambda term, operands: (
                attrs.evolve(term, description=words) if isinstance(term, Component) else rebuild(term, operands)
            ),
        )


class _Container(NamedTuple):
    """Where a definition stands."""

    file: XmlFile
    prefix: str = ""
    private: bool = False


class NameSpace:
    """Definitions whose names must differ."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        """By `Definition.name`."""
        self.by_path: dict[str, Definition] = {}

    def meanings(self, name: str, prefix: str = "") -> Iterator[Definition]:
        """What a name may mean in the container with this prefix, the nearest first."""
        for found in (self.by_path.get(prefix + name), self.by_name.get(name), self.by_path.get(name)):
            if found is not None:
                yield found


class Definitions:
    """All the definitions of a model's files."""

    def __init__(self, documents: Documents) -> None:
        self.documents = documents
        self.events, self.parameters, self._groups = NameSpace(), NameSpace(), NameSpace()
        self.of_kind: dict[DefinitionKind, list[Definition]] = {kind: [] for kind in DefinitionKind}
        """In the order written. The members of common-cause groups are in `members` instead."""
        self.members: dict[Definition, list[Definition]] = {}
        self._containers: dict[str, Element] = {}
        self._files_read: set[tuple[str, str]] = set()

    def read(self, path: str, data: bytes) -> None:
        """Add the definitions of one file, and of those that it includes."""
        if not self._is_new(path, prefix=""):
            return
        file = self.documents.parse(path, data)
        stack = [(iter(file.elements[0]), _Container(file))]
        while stack:
            elements, container = stack[-1]
            for element in elements:
                if kind := _KIND_OF_TAG.get(element.tag):
                    self._define(kind, element, container)
                elif element.tag not in NOTES:
                    stack.append(self._enter(element, container))
                    break
            else:
                stack.pop()

    def _is_new(self, path: str, prefix: str) -> bool:
        """A file that comes twice into one container, such as shared data, is read once."""
        key = (os.path.realpath(path), prefix)
        is_new = key not in self._files_read
        self._files_read.add(key)
        return is_new

    def _enter(self, element: Element, outer: _Container) -> tuple[Iterator[Element], _Container]:
        """The content of an element that holds definitions, and the container that they stand in."""
        if element.tag == "model-data":
            return iter(element), outer
        if element.tag == "include":
            path = self.documents.included_path(element, outer.file)
            if not self._is_new(path, outer.prefix):
                return iter(()), outer
            file = self.documents.parse_included(path, outer.file)
            root = file.elements[0]
            return iter(root if root.tag in ROOTS else [root]), outer._replace(file=file)
        if element.tag in _REFUSED:
            cause = f"{_REFUSED[element.tag]} would change the answer, and are not supported"
            self.documents.refuse(element, f'"{element.get("name", element.tag)}": {cause}; take it out to do without')
        if element.tag not in ("define-fault-tree", "define-component"):
            self.documents.fail(element, f"<{element.tag[:60]}> is no definition, so it can't stand here")
        path = outer.prefix + self._name_of(element)
        if len(path) > _MAX_PATH:
            self.documents.fail(element, f"the path {path[:60]}... is past the limit of {_MAX_PATH:,} characters")
        if self._containers.setdefault(path, element) is not element:
            self._fail_as_defined_twice(path, element, self._containers[path])
        return iter(element), _Container(outer.file, path + ".", self._is_private(element, outer))

    def _define(self, kind: DefinitionKind, element: Element, container: _Container) -> None:
        if kind is DefinitionKind.COMMON_CAUSE_GROUP:
            definition = self._register(self._groups, kind, element, container, None)
            self.members[definition] = [self._member(event, container) for event in element.iterfind("members/*")]
        else:
            names = self.parameters if kind is DefinitionKind.PARAMETER else self.events
            definition = self._register(names, kind, element, container, self._body_of(kind, element))
        self.of_kind[kind].append(definition)

    def _member(self, event: Element, container: _Container) -> Definition:
        if event.tag != DefinitionKind.BASIC_EVENT:
            self.documents.fail(event, f"a member of a common-cause group is a <basic-event>, not <{event.tag[:60]}>")
        return self._register(self.events, DefinitionKind.BASIC_EVENT, event, container, None)

    def _body_of(self, kind: DefinitionKind, element: Element) -> Element | None:
        if len(element) == 1 and element[0].tag not in NOTES:  # nearly always
            return element[0]
        content = [child for child in element if child.tag not in NOTES]
        what = "formula" if kind is DefinitionKind.GATE else "value"
        if len(content) > 1:
            self.documents.fail(content[1], f'"{element.get("name")}" has more than one {what}')
        if not content and kind in (DefinitionKind.GATE, DefinitionKind.PARAMETER):
            self.documents.fail(element, f'"{element.get("name")}" has no {what}')
        return content[0] if content else None

    def _register(
        self, names: NameSpace, kind: DefinitionKind, element: Element, container: _Container, body: Element | None
    ) -> Definition:
        name = self._name_of(element)
        path, private = container.prefix + name, self._is_private(element, container)
        definition = Definition(kind, path if private else name, container.prefix, element, body)
        first = names.by_path.setdefault(path, definition)
        if first is definition:  # a public name may hold dots, and so be the path of a private one
            first = names.by_name.setdefault(definition.name, definition)
        if first is not definition:
            self._fail_as_defined_twice(name, element, first.element)
        if len(names.by_path) > MAX_ELEMENTS:
            what = "gates and events" if names is self.events else f"{kind.in_words}s"
            self.documents.fail(element, f"the model is past the limit of {MAX_ELEMENTS:,} {what}")
        return definition

    def _fail_as_defined_twice(self, name: str, element: Element, first: Element) -> NoReturn:
        is_member = DefinitionKind.BASIC_EVENT in (first.tag, element.tag)
        hint = "; a common-cause group defines its members" if is_member else ""
        self.documents.fail(element, f'"{name}" is defined twice, first at {self.documents.place_of(first)}{hint}')

    def _name_of(self, element: Element) -> str:
        name = element.get("name", "").strip()
        if not name:
            self.documents.fail(element, "a name is empty")
        return name

    def _is_private(self, element: Element, container: _Container) -> bool:
        role = element.get("role")
        if role is None:
            return container.private
        if role.strip() not in ("public", "private"):
            self.documents.fail(
                element, f'the role of "{element.get("name")}" is {role[:60]!r}; give public or private'
            )
        if role.strip() == "private" and not container.prefix:
            self.documents.fail(element, f'"{element.get("name")}" is private, but stands in no fault tree')
        return role.strip() == "private"

    def resolve(self, reference: Element, user: Definition) -> Definition:
        """The definition that an `<event>`, `<gate>`, `<basic-event>`, `<house-event>` or `<parameter>` means."""
        name, kind = reference.get("name", ""), reference.tag
        names = self.parameters if kind == "parameter" else self.events
        found = names.by_path.get(user.prefix + name) or names.by_name.get(name)
        if found is not None and found.kind == kind:  # nearly always
            return found
        name, kind = name.strip(), reference.get("type", kind).strip()
        for found in names.meanings(name, user.prefix):
            if kind in (found.kind, "event"):
                return found
        used = f'the {kind[:60].replace("-", " ")} "{name}", which "{user.name}" uses,'
        if other := next(names.meanings(name, user.prefix), None):
            self.documents.fail(reference, f"{used} is defined as a {other.kind.in_words}")
        private = [path for path in names.by_path if path.endswith("." + name)]
        mend = f"write the full path, as in {listed(private, 3)}" if private else _DEFINE_IT
        self.documents.fail(reference, f"{used} is not defined{' there' if private else ''}; {mend}")
