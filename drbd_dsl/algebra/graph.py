"""A whole model, unfolded, with equal subterms merged, and checked against the rules that span a model."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple, NoReturn

import attrs

from drbd_dsl.algebra.definitions import Unfolder
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Constant,
    DormantLaw,
    LoadSharing,
    Mission,
    Operation,
    Paced,
    Primitive,
    Spared,
    SpareState,
    Standby,
    Struck,
    Timed,
    Wired,
    split_paces,
    walk,
)
from drbd_dsl.algebra.timings import Duty
from drbd_dsl.algebra.walks import postorder, survey, users_of
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.lifetime import Lifetime


class Position(NamedTuple):
    """The place of `mains[main]` in a pool, by nodes of a graph. A chain has one, with one main, for each spare."""

    mains: tuple[int, ...]
    spares: tuple[int, ...]
    main: int


class Construct(NamedTuple):
    """A pool, a shared load or a common cause as it was written. Under repair its definition doesn't hold."""

    term: Spared | LoadSharing | Struck
    operands: tuple[int, ...]
    is_ambiguous: bool
    """Whether another one, which differs under repair, has the same definition."""


@attrs.frozen(getstate_setstate=False)
class Graph:
    """Nodes in an order that puts operands first and the root last.

    `terms[n]` gives the kind and data of node n, and `operands[n]` the nodes that it is applied to: (main, spare)
    for a `Standby`. A spare, a paced part and a `Paced` are each closed: nothing inside is used from outside.
    A `Wired` term is a node only if `graph_of` was asked to keep it. The node of a pool or a shared load has its
    definition for a term, and is listed in `positions` or `loads` for those who take it whole.
    """

    terms: list[Primitive | Wired]
    operands: list[tuple[int, ...]]
    parts: dict[str, Component]
    rounded: bool
    """Whether some speed is irrational, and is held only to `IRRATIONAL_BITS`."""
    positions: dict[int, Position]
    loads: set[int]
    constructs: dict[int, Construct]

    def __setstate__(self, state: dict[str, object]) -> None:
        """Earlier releases pickled no `positions`, `loads` or `constructs`."""
        for name, value in ({"positions": {}, "loads": set(), "constructs": {}} | state).items():
            object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False)

    @property
    def root(self) -> int:
        return len(self.terms) - 1

    def paces(self, node: int) -> Iterator[tuple[Sequence[int], Fraction, int, int]]:
        """(parts, speed, start, until) for each pace of a `Paced` node."""
        term = self.terms[node]
        paces = term.paces if isinstance(term, Paced) else ()
        return split_paces([(pace.speed, len(pace.parts)) for pace in paces], self.operands[node])

    def below(self, *nodes: int) -> list[int]:
        """These nodes and all that they depend on, in order."""
        return sorted(postorder(nodes, self.operands.__getitem__))

    def names(self, *nodes: int) -> list[str]:
        """The names of the parts that these nodes depend on."""
        return [term.name for term in map(self.terms.__getitem__, self.below(*nodes)) if isinstance(term, Component)]

    def with_terms(self, terms: list[Primitive | Wired]) -> "Graph":
        """The same nodes and operands, with these terms in them."""
        return attrs.evolve(self, terms=terms, parts={term.name: term for term in terms if isinstance(term, Component)})

    def with_parts(self, replacements: Mapping[str, Component | Constant]) -> "Graph":
        """The same nodes, with other terms in the place of some parts."""
        return self.with_terms([replacements.get(t.name, t) if isinstance(t, Component) else t for t in self.terms])

    def with_laws(self, laws: Mapping[str, Lifetime]) -> "Graph":
        """The graph in which these parts have these laws, and no repair."""
        return self.with_parts({name: Component(name, law) for name, law in laws.items()})

    @property
    def repaired(self) -> list[str]:
        """The names of the parts that are repaired or proof-tested."""
        return [name for name, part in self.parts.items() if part.repair is not None]

    @property
    def recurring_causes(self) -> dict[int, list[int]]:
        """For each common cause after which some part is repaired apart, all the parts that it strikes."""
        found: dict[int, list[int]] = {}
        for part, cause in sorted(each.operands for each in self.constructs.values() if isinstance(each.term, Struck)):
            found.setdefault(cause, []).append(part)
        repaired = {node for node, term in enumerate(self.terms if found else ()) if getattr(term, "repair", None)}
        return {cause: parts for cause, parts in found.items() if not repaired.isdisjoint(parts)}

    @property
    def struck_parts(self) -> set[str]:
        """The names of the parts that may fail whatever their laws: those causes strike them, or they may not start."""
        struck = list(chain.from_iterable(self.recurring_causes.values()))
        for pool, operands, _ in self.constructs.values():
            if isinstance(pool, Spared) and pool.fails_to_start:
                spares = operands[len(pool.mains) :][: len(pool.spares)]
                struck += [spare for spare in spares if getattr(self.terms[spare], "repair", None)]
        return set(self.names(*struck))

    def refuse_repair(self, question: str) -> None:
        """For a question that can't account for repair: raises `UnsupportedError` if any part has one."""
        if names := self.repaired:
            raise UnsupportedError(
                f"{question} doesn't account for the repair of {listed(names)}; "
                "ask it of without_repair(block), or use availability or simulate"
            )

    def require_lifetimes(self) -> None:
        """Raises `ModelError` if a part has no lifetime, or a user's law that fails its checks."""
        for name, part in self.parts.items():
            if part.lifetime is not None and type(part.lifetime)._traits is Lifetime._traits:
                try:
                    part.lifetime._traits()
                except ModelError as error:
                    error.args = (f'the lifetime of "{name}": {error}',)
                    raise
        missing = [name for name, part in self.parts.items() if part.lifetime is None]
        if missing:
            own = (t for t in self.terms if isinstance(t, Standby) and isinstance(t.waiting, DormantLaw))
            given = {t.spare for t in own if isinstance(t.waiting, DormantLaw) and t.waiting.active}
            missing = [name for name in missing if self.parts[name] not in given]
        if missing:
            raise ModelError(
                f"no lifetime for {listed(missing)}; give one in Component, or by substitute(block, {{name: law}})"
            )


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names in quotes for a message, and a count of those past `most`."""
    shown = ", ".join(f'"{name}"' for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def graph_of(block: Block, *, keep_networks: bool = False) -> Graph:
    """The graph of a model, with its parameters at their values. The option is that of `Unfolder`.

    Raises `ModelError` if a name has two lifetimes or two repairs, or a part would age at two speeds.
    """
    unfolder = Unfolder(keep_networks=keep_networks)
    terms: list[Primitive | Wired] = []
    operands: list[tuple[int, ...]] = []
    parts: dict[str, Component] = {}
    node_of: dict[int, int] = {}
    known: dict[object, int] = {}
    pacers: dict[int, None] = {}
    positions: dict[int, Position] = {}
    loads: set[int] = set()
    constructs: dict[int, Construct] = {}
    has_speeds = False
    for term in walk(_at_values(block), unfolder.operands):
        key: object
        below: tuple[int, ...]
        if isinstance(term, Component):
            key, below = term.name, ()
            if (first := parts.setdefault(term.name, term)) is not term:
                require_same_part(first, term)
        elif isinstance(term, Operation):
            below = node_of[id(term.left)], node_of[id(term.right)]
            key = term.operator, below
        elif isinstance(term, Mission):
            node_of[id(term)] = node_of[id(unfolder.operands(term)[0])]
            has_speeds |= any(phase.speeds for phase in term.phases)
            continue
        elif isinstance(term, SpareState | Spared | Struck | LoadSharing) or (
            isinstance(term, Wired) and not keep_networks
        ):
            node_of[id(term)] = node = node_of[id(unfolder.operands(term)[0])]
            if isinstance(term, Struck | LoadSharing) or (isinstance(term, Spared) and term.spares):
                below = tuple([node_of[id(operand)] for operand in term._operands])
                other = constructs.get(node)
                is_new = other is None or other.term is unfolder.operands(term)[0] or other.operands == below
                constructs[node] = Construct(term, below, not is_new or (other is not None and other.is_ambiguous))
            if isinstance(term, LoadSharing):
                loads.add(node)
            elif isinstance(term, Spared) and term.spares and term._is_plain:
                spares = tuple([node_of[id(spare)] for spare in term.spares])
                if len(term.mains) > 1:
                    positions[node] = Position(tuple([node_of[id(main)] for main in term.mains]), spares, term.index)
                for spare in reversed(spares) if len(term.mains) == 1 else ():
                    main, _ = operands[node]
                    positions[node], node = Position((main,), (spare,), 0), main
            continue
        else:
            below = tuple([node_of[id(operand)] for operand in term._operands])
            key = (type(term), term._label, below)
            if isinstance(term, Standby | Paced):
                pacers[known.get(key, len(terms))] = None
        node_of[id(term)] = node = known.setdefault(key, len(terms))
        if node == len(terms):
            terms.append(term)
            operands.append(below)
    graph = Graph(terms, operands, parts, unfolder.rounded, positions, loads, constructs)
    _check_one_pace_each(graph, list(pacers))
    if has_speeds:
        _check_one_duty_each(graph)
    return graph


def _at_values(block: Block) -> Block:
    """Two mentions of a part must agree on its parameters too, which the values alone would hide."""
    if (plain := at_values(block)) is not block:
        first: dict[str, Component] = {}
        for term in walk(block):
            if isinstance(term, Component):
                require_same_part(first.setdefault(term.name, term), term)
    return plain


def require_same_part(first: Component, second: Component) -> None:
    """Raises `ModelError` if two mentions of one name differ in their lifetime or their repair."""
    for what, one, other in ("lifetimes", first.lifetime, second.lifetime), ("repairs", first.repair, second.repair):
        if one != other:
            raise ModelError(
                f'"{first.name}" has two {what}, {one!r} and {other!r}; a component is its name, '
                "so give it the same one everywhere, or give different parts different names"
            )


def _check_one_pace_each(graph: Graph, pacers: list[int]) -> None:
    """Raises `ModelError` if a part would age at two speeds, being inside a spare or a paced unit and also outside.

    `pacers` are the `Standby` and `Paced` nodes.
    """
    spares = [graph.operands[node][1] for node in pacers if type(graph.terms[node]) is Standby]
    uses = sum(map(set(spares).__contains__, chain.from_iterable(graph.operands))) if spares else 0
    if uses == len(set(spares)) == len(pacers) and not any(graph.operands[spare] for spare in spares):
        return  # the usual case: single parts as spares
    users = users_of(range(len(graph.terms)), graph.operands.__getitem__)
    parts = (node for node, term in enumerate(graph.terms) if isinstance(term, Component))
    with_parts = set(postorder(parts, users.__getitem__))

    def inside(node: int) -> list[int]:
        return [operand for operand in graph.operands[node] if operand in with_parts]

    leaky = with_parts - survey(graph.root, inside).modules
    for node in pacers:
        if isinstance(graph.terms[node], Standby):
            spare = graph.operands[node][1]
            if spare in leaky or (spare in with_parts and len(users[spare]) != 1):
                _refuse_spare(graph, node, users)
        else:
            for unit in (*(unit for units, *_ in graph.paces(node) for unit in units), node):
                if unit in leaky:
                    raise ModelError(
                        f"{listed(_leaked(graph, unit, users))} would age at two speeds: it is inside a load-sharing "
                        "unit or a paced block and also outside it; put a shared part in series outside only"
                    )


def _check_one_duty_each(graph: Graph) -> None:
    """Raises `ModelError` if a part has speeds in a mission, and is also used where they don't hold."""
    duties: dict[int, set[Duty]] = {graph.root: {Duty()}}
    for node in reversed(graph.below(graph.root)):
        term = graph.terms[node]
        if isinstance(term, Component) and len(duties[node]) > 1:
            raise ModelError(
                f'"{term.name}" would age at two speeds: it has speeds in a mission, and is also used outside it; '
                "put all that needs it into the mission's phases"
            )
        inside = {term.timing} if isinstance(term, Timed) and isinstance(term.timing, Duty) else duties[node]
        for operand in graph.operands[node]:
            duties.setdefault(operand, set()).update(inside)


def _leaked(graph: Graph, top: int, users: dict[int, list[int]]) -> list[str]:
    """The parts below `top` that are also reached without passing through it."""
    inside = set(graph.below(top))
    return graph.names(*(node for node in inside - {top} if not inside.issuperset(users[node])))


def _refuse_spare(graph: Graph, standby: int, users: dict[int, list[int]]) -> NoReturn:
    main, spare = graph.operands[standby]
    refuse_waiting_on_itself(set(graph.names(main)), graph.names(spare))
    if sum(isinstance(graph.terms[user], Standby) and graph.operands[user][1] == spare for user in users[spare]) > 1:
        raise ModelError(
            f"the spare {listed(graph.names(spare))} has two different mains or ways of waiting; "
            "use shared_spares for a pool, or give each main a spare of its own"
        )
    raise ModelError(
        f"{listed(_leaked(graph, spare, users) or graph.names(spare))} is a spare and is also used bare; "
        "for the part itself write Xa * Xd, with Xa, Xd from spare_states"
    )


def refuse_waiting_on_itself(in_main: set[str], in_spare: Sequence[str]) -> None:
    both = [name for name in in_spare if name in in_main]
    if both:
        raise ModelError(
            f"the spare {listed(both)} waits on itself, as it is also in its main or an earlier spare; "
            "give the spare its own name, or put a part that both need, or a cause that fails both, in series outside, "
            "as in cold_spare(A, B) * cause"
        )
