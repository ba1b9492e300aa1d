"""From a term to the shapes of its diagram."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from fractions import Fraction
from typing import NamedTuple, assert_never

from drbd_dsl.algebra.flows import capacities, combined
from drbd_dsl.algebra.structures import descriptions
from drbd_dsl.algebra.terms import (
    ALWAYS,
    NEVER,
    Block,
    Component,
    Constant,
    KOfN,
    LoadSharing,
    Meets,
    Mission,
    Network,
    Operation,
    Operator,
    Pace,
    Paced,
    Spared,
    SpareState,
    Standby,
    Struck,
    Term,
    Timed,
    Topology,
    Waiting,
    fold,
    titles_of,
    walk,
)
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.numerics.exact import text
from drbd_dsl.pictures.sketch import constructs
from drbd_dsl.pictures.sketch.causes import find_dependents, lift_causes
from drbd_dsl.pictures.sketch.constructs import Relation
from drbd_dsl.pictures.sketch.shapes import Shape, ShapeKind, Shapes, members_of
from drbd_dsl.pictures.sketch.tidying import flatten, gather_pools, name_rivals

_MAX_RULES = 6
"""The rules of a `paced` block that its caption spells out. More would dwarf the block."""
_MAX_NAMES = 4
"""The parts that a caption lists by name."""
_OF_FLOWS = {Operator.OR: ShapeKind.PARALLEL, Operator.AND: ShapeKind.SERIES}
_HOW_FLOWS_JOIN = "ratings side by side add; in a row, the least counts"


class Sketch(NamedTuple):
    """All that a diagram shows."""

    root: Shape
    bystanders: list[Shape]
    """Parts that are nowhere under `root`, because they only decide when others age or who gets a spare."""
    repeated: set[Shape]
    """The parts that appear in more than one place."""
    descriptions: Mapping[str, str]
    """By the name of the part. Shapes that are equal are one, and equality ignores descriptions."""


def sketch_of(block: Block) -> Sketch:
    """The diagram of a model, with each part once where its construct allows."""
    shapes = Shapes()
    root = _Reader(shapes).read(block)
    root = flatten(shapes, find_dependents(shapes, root))
    root = flatten(shapes, lift_causes(shapes, root))
    root = name_rivals(shapes, gather_pools(shapes, root))
    places = _places(root)
    parts = dict.fromkeys(
        shapes.make(ShapeKind.PART, (), term.name, source=term) for term in walk(block) if isinstance(term, Component)
    )
    bystanders, repeated = [part for part in parts if not places[part]], {part for part in parts if places[part] > 1}
    return Sketch(root, bystanders, repeated, descriptions(block))


def _places(root: Shape) -> Counter[Shape]:
    """Whether each shape is drawn once or more often. A cause or a pool is drawn once, however many refer to it."""
    places, referred_to = Counter({root: 1}), set[Shape]()
    for shape in reversed(postorder([root], members_of)):
        is_beside_its_mains = shape.form is ShapeKind.POOL and places[shape] > 0
        places[shape] = min(places[shape] + (shape in referred_to and not is_beside_its_mains), 2)
        refers = shape.form in (ShapeKind.DEPENDENT, ShapeKind.SLOT)
        referred_to.update(shape.members[1:] if refers else ())
        for member in shape.members[:1] if refers else shape.members:
            places[member] += places[shape]
    return places


class _Outline(NamedTuple):
    """A shape whose members are still terms."""

    form: ShapeKind
    operands: Sequence[Block]
    label: str = ""
    needed: int = 0
    source: Component | Topology | None = None


class _Reader:
    """Gives each term the shape of the construct that built it. Runs stay as they were written, in pairs."""

    def __init__(self, shapes: Shapes) -> None:
        self._shapes = shapes
        self._outlines: dict[int, tuple[Term, _Outline]] = {}  # holding the terms keeps their ids unique
        self._unshared: Set[Block] = frozenset()

    def read(self, block: Block) -> Shape:
        claimants = defaultdict[Block, set[Block]](set)
        for term in walk(block, self._operands):
            if claim := constructs.claim(term):
                claimants[claim.spare].add(claim.main)
        # A spare that only one main claims is no pool, and drawing it as one would hide whom it may be lost to.
        self._unshared = {spare for spare, mains in claimants.items() if len(mains) == 1}
        if self._unshared:
            self._outlines.clear()
        return fold(block, self._shape, self._operands)

    def _operands(self, term: Term) -> Sequence[Block]:
        if id(term) not in self._outlines:
            self._outlines[id(term)] = term, _outline(term, self._unshared)
        return self._outlines[id(term)][1].operands

    def _shape(self, term: Term, members: list[Shape]) -> Shape:
        outline, make = self._outlines[id(term)][1], self._shapes.make
        if isinstance(term, Mission):
            phases = [make(ShapeKind.PACED, [member], caption) for member, caption in zip(members, _phases(term))]
            shape = make(ShapeKind.PACED, [make(ShapeKind.SERIES, phases)], "mission, one phase after another")
        elif isinstance(term, Meets):
            ratings = zip(members, capacities(term.layout.steps))
            frames = (make(ShapeKind.PACED, [member], f"rated {text(capacity)}") for member, capacity in ratings)
            flow = combined(term.layout.steps, frames, lambda operator, *pair: make(_OF_FLOWS[operator], pair))
            shape = make(ShapeKind.PACED, [flow], f"meets a demand of {text(term.demand)}\n{_HOW_FLOWS_JOIN}")
        elif outline.form is ShapeKind.SLOT:
            shape = make(ShapeKind.SLOT, [members[0], make(ShapeKind.POOL, members[1:], outline.label)])
        elif isinstance(term, Struck) and term.part.repair is not None:
            part, cause = members
            shape = make(ShapeKind.SERIES, [part, make(ShapeKind.PACED, [cause], "each part is then repaired apart")])
        elif (
            outline.form is ShapeKind.PARALLEL
            and members[1].form is ShapeKind.SPARED
            and members[1].members[0] is members[0]
        ):
            shape = members[1]  # a main never outlasts its group, so this is how `in_order` blocks in parallel end
        else:
            shape = make(outline.form, members, outline.label, outline.needed, outline.source)
        for title in reversed(titles_of(term)):
            shape = make(ShapeKind.SUBSYSTEM, [shape], title)
        return shape


def _outline(term: Term, unshared: Set[Block]) -> _Outline:
    match term:
        case Component():
            return _Outline(ShapeKind.PART, (), term.name, source=term)
        case Constant():
            return _Outline(ShapeKind.CONSTANT, (), str(term))
        case Operation():
            return _outline_of_operation(term, unshared)
        case KOfN():
            return _Outline(ShapeKind.VOTE, term.blocks, needed=term.k)
        case LoadSharing():
            return _Outline(ShapeKind.SHARED_LOAD, term.units, f"exponent {text(term.exponent)}", term.k)
        case Spared():
            start = f"\nchance of failing to start: {text(term.fails_to_start)}" if term.fails_to_start else ""
            caption = _how_it_waits(term.waiting) + start
            if term.switch is not None:
                return _Outline(ShapeKind.SWITCHED, term._operands, caption)
            form = ShapeKind.SPARED if len(term.mains) == 1 or not term.spares else ShapeKind.SLOT
            return _Outline(form, (term.mains[term.index], *term.spares), caption)
        case Struck():
            return _Outline(ShapeKind.SERIES, term._operands)
        case Standby() | SpareState():
            return _outline_of_waiting(term)
        case Paced():
            rules = [_rule(pace) for pace in term.paces[:_MAX_RULES]]
            more = [f"and {len(term.paces) - _MAX_RULES} more rules"] if len(term.paces) > _MAX_RULES else []
            return _Outline(ShapeKind.PACED, (term.body,), "\n".join(rules + more))
        case Mission():
            return _Outline(ShapeKind.SERIES, [phase.block for phase in term.phases])
        case Meets():
            return _Outline(ShapeKind.SERIES, term.blocks)
        case Timed():
            return _Outline(ShapeKind.SERIES, (term.block,))
        case Network():
            return _Outline(ShapeKind.NETWORK, term.links + term.nodes, source=term.topology)
        case _:
            assert_never(term)


def _outline_of_operation(term: Operation, unshared: Set[Block]) -> _Outline:
    left, right = term.left, term.right
    if compared := constructs.comparison(term):
        if compared.relation is Relation.AFTER:
            return _Outline(ShapeKind.IN_ORDER, (*compared.others, compared.subject))
        form = ShapeKind.FIRST if compared.relation is Relation.BEFORE else ShapeKind.TOGETHER
        return _Outline(form, (compared.subject, *compared.others))
    if term.operator is Operator.OR:
        claim = constructs.claim(term)
        is_pooled = claim and claim.spare not in unshared
        return (
            _Outline(ShapeKind.SLOT, claim, "spare")
            if claim and is_pooled
            else _Outline(ShapeKind.PARALLEL, (left, right))
        )
    for recognise in (constructs.papers_spare, constructs.spare_itself):
        if (spare := recognise(left, right)) is not None:
            return _Outline(ShapeKind.SERIES, (spare,))
    # Python reads `A * (Xa >> Y) * (Y >> Xd)` from the left, which parts the spare's two halves.
    is_run = isinstance(left, Operation) and left.operator is Operator.AND and not titles_of(left)
    if is_run and (spare := constructs.papers_spare(left._operands[1], right)) is not None:
        return _Outline(ShapeKind.SERIES, (left._operands[0], spare))
    return _Outline(ShapeKind.SERIES, (left, right))


def _outline_of_waiting(term: Standby | SpareState) -> _Outline:
    caption = _how_it_waits(term.waiting)
    if main := _own_name(term.main):
        caption += f"\nwaits for {main}"
    if isinstance(term, SpareState):
        caption += "\nfailing in service" if term.active else "\nfailing while it waits"
    return _Outline(ShapeKind.WAITING, (term.spare,), caption)


def _how_it_waits(waiting: Waiting) -> str:
    """The caption of one spare."""
    if not isinstance(waiting, Fraction):
        return f"warm spare, waiting under {waiting.dormant!r}".replace('"', "")
    return (
        {0: "cold spare", 1: "hot spare"}[int(waiting)]
        if waiting in (0, 1)
        else f"warm spare, dormancy {text(waiting)}"
    )


def _rule(pace: Pace) -> str:
    speed = f"at speed {text(pace.speed)}" if pace.speed else "stopped"
    start = "" if pace.start is ALWAYS else f" once {_event(pace.start)} fails"
    until = "" if pace.until is NEVER else f" until {_event(pace.until)} fails"
    return f"ageing of {_listed([_event(part) for part in pace.parts])}: {speed}{start}{until}"


def _phases(mission: Mission) -> Iterator[str]:
    """The caption of each phase: its name and times, and its speeds."""
    for phase, title, window in zip(mission.phases, mission.titles, mission.windows):
        rules = [_rule(Pace((block,), speed, ALWAYS, NEVER)) for block, speed in phase.speeds[:_MAX_RULES]]
        more = [f"and {len(phase.speeds) - _MAX_RULES} more speeds"] if len(phase.speeds) > _MAX_RULES else []
        yield "\n".join([f"{title}, from {text(window.start)} to {text(window.end)}", *rules, *more])


def _own_name(block: Block) -> str | None:
    if isinstance(block, Standby) and not titles_of(block):
        block = block.spare
    return next(iter(titles_of(block)), block.name if isinstance(block, Component) else None)


def _event(block: Block) -> str:
    """A few words for any block: its name, or else the parts that it holds."""
    if name := _own_name(block):
        return name
    names = list(dict.fromkeys(term.name for term in walk(block) if isinstance(term, Component)))
    return f"a block of {_listed(names)}" if names else str(block)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MAX_NAMES]) + (f" and {len(names) - _MAX_NAMES} more" if len(names) > _MAX_NAMES else "")
