"""Open-PSA files to a term."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Operation
from drbd_dsl.errors import ModelError, ParseError
from drbd_dsl.formats.open_psa.common_causes import CommonCauses
from drbd_dsl.formats.open_psa.definitions import Definition, DefinitionKind, Definitions
from drbd_dsl.formats.open_psa.documents import Documents
from drbd_dsl.formats.open_psa.expressions import DeferredRefusal, Expressions, truth_of
from drbd_dsl.formats.open_psa.formulas import Formulas
from drbd_dsl.formats.open_psa.time_dependence import DRAW_SUFFIX
from drbd_dsl.numerics.exact import Number, exact

_MOST_TOPS_LISTED = 100
"""The user has to choose from the list, and a plant's model has dozens."""


def read_open_psa(
    files: Iterable[tuple[str, bytes]], top: str | None, parameters: Mapping[str, Number], keep: bool = False
) -> tuple[Block, list[str]]:
    """The term of the top gate and the warnings, from the path and content of each file of one model."""
    documents = Documents()
    definitions = Definitions(documents)
    paths = []
    for path, data in files:
        definitions.read(path, data)
        paths.append(path)
    formulas = Formulas(definitions)
    given = {_settable(definitions, name, paths[0]): _number(name, value) for name, value in parameters.items()}
    expressions = Expressions(definitions, given, keep)

    events: dict[Definition, Block | DeferredRefusal] = {}
    for event in definitions.of_kind[DefinitionKind.BASIC_EVENT]:
        events[event] = expressions.basic_event(event)
    for event in (*definitions.of_kind[DefinitionKind.HOUSE_EVENT], *formulas.constants):
        events[event] = ALWAYS if _is_true(event, given.get(event), documents) else NEVER
    common_causes = CommonCauses(definitions, expressions)
    for group in definitions.of_kind[DefinitionKind.COMMON_CAUSE_GROUP]:
        events |= common_causes.members_of(group)

    block = formulas.term_of(_top_gate(definitions, formulas.tops, top, paths[0]), events)
    remarks = [f"{documents.place_of(element)}: {remark}" for remark, element in expressions.doubts.items()]
    if skipped := documents.event_trees:
        remarks.append(
            f"{documents.place_of(skipped[0])}: the event tree {listed([tree.get('name', '') for tree in skipped])} "
            "is left out; the model is one fault tree, and its figures are those of no accident sequence"
        )
    parts = components(block) if any(isinstance(event, Operation) for event in events.values()) else {}
    if draws := [name for name in parts if name.endswith(DRAW_SUFFIX) and name not in definitions.events.by_name]:
        remarks.append(
            f"{paths[0]}: no one part is down for a share of a <periodic-test> with a repair time, so each such event "
            f"is a part in parallel with a draw, {listed(draws)}; the unavailability is right, but in cut sets and "
            "importance read the two as one event, which may be a single point of failure"
        )
    return block, remarks


def _settable(definitions: Definitions, name: str, path: str) -> Definition:
    """The parameter or house event to which the caller gives a value."""
    events = definitions.events.meanings(str(name))
    found = [*definitions.parameters.meanings(str(name)), *(e for e in events if e.kind is DefinitionKind.HOUSE_EVENT)]
    if len({definition.kind for definition in found}) > 1:
        raise ModelError(f'{path} has both a parameter and a house event "{name}"; rename one of them')
    if not found:
        known = definitions.of_kind[DefinitionKind.PARAMETER] + definitions.of_kind[DefinitionKind.HOUSE_EVENT]
        names = listed([definition.name for definition in known]) or "none"
        raise ModelError(f'{path} has no parameter or house event "{name}"; it defines {names}')
    return found[0]


def _number(name: str, value: Number) -> Fraction:
    return Fraction(value) if isinstance(value, bool) else exact(value, f'the parameter "{name}"')


def _is_true(house_event: Definition, given: Fraction | None, documents: Documents) -> bool:
    """A house event is false unless the file or the caller says otherwise."""
    if given not in (None, 0, 1):
        raise ModelError(f'the house event "{house_event.name}" is given {given}; give it True or False')
    constant = house_event.body
    if constant is None:
        return bool(given)
    try:
        if constant.tag not in ("constant", "bool"):
            raise ModelError(f'a house event takes <constant value="true"/> or "false", not <{constant.tag[:60]}>')
        written = truth_of(constant)
    except ModelError as error:
        documents.fail(constant, f'for "{house_event.name}", {error}')
    return written if given is None else bool(given)


def _top_gate(definitions: Definitions, tops: list[Definition], top: str | None, path: str) -> Definition:
    if not tops:
        raise ParseError(f"{path}:1: the model has no gate; give its fault trees too, by load(path, *more_paths)")
    choices = listed([gate.name for gate in tops], _MOST_TOPS_LISTED)
    if top is None:
        if len(tops) > 1:
            raise ModelError(f'{path} has {len(tops)} top gates, {choices}; choose one by top="NAME"')
        return tops[0]
    for found in definitions.events.meanings(top):
        if found.kind is DefinitionKind.GATE:
            return found
    private = [gate.name for gate in definitions.of_kind[DefinitionKind.GATE] if gate.name.endswith("." + top)]
    hint = f"a private gate goes by its full path, as {listed(private)}" if private else f"its top gates are {choices}"
    raise ModelError(f'{path} has no gate "{top}"; {hint}')
