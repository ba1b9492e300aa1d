"""Terms as the Python that builds them."""

import keyword
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from typing import TypeAlias, assert_never

import numpy as np

from drbd_dsl.algebra.flows import capacities, combined
from drbd_dsl.algebra.terms import (
    ALWAYS,
    NEVER,
    Block,
    Component,
    Constant,
    DormantLaw,
    KOfN,
    LoadSharing,
    Meets,
    Mission,
    Network,
    Operation,
    Operator,
    Paced,
    Phase,
    Spared,
    SpareState,
    Standby,
    Struck,
    Term,
    Timed,
    Waiting,
    as_block,
    titles_of,
    walk,
)
from drbd_dsl.algebra.walks import spelled_out
from drbd_dsl.numerics.exact import literal

Pieces: TypeAlias = Sequence[str | Block]
"""A term's top level: text, with its operands left in place."""
_FlowPieces: TypeAlias = tuple[Operator | None, list[str | Block]]
"""A flow as it is written, with the operator at its top."""

_LONG_RUN = 12
"""A run of this many operands is written as a call of `series` or `parallel`."""
_REPEATS = 20
"""A term is written out in full unless that is this many times the size of its graph."""
OUR_NAMES = {"ALWAYS", "NEVER", "Component", "series", "parallel", "k_of_n", "inclusive_after", "load_sharing"}
OUR_NAMES |= {"spare_states", "shared_spares", "warm_spare", "cold_spare", "hot_spare", "pace", "paced"}
OUR_NAMES |= {"named", "network", "mission", "Phase", "switched_spare", "trigger", "rated", "meets"}


def python(block: Block, *, full: bool = False) -> str:
    """Components appear by name, or with `full` as constructor calls. Heavily repeated subterms are named by `:=`."""

    def pieces(term: Term, named: Container[int]) -> Pieces:
        return under_titles(term, python_pieces(term, full, named))

    return write(block, pieces, lambda t: (f"({t} := ", ")", t))


def under_titles(term: Term, pieces: Pieces) -> Pieces:
    """The top level of a term, inside a call of `named` for each name that it has as a sub-system."""
    for title in reversed(titles_of(term)):
        pieces = _call("named", quoted(title), pieces)
    return pieces


def write(
    block: Block, pieces: Callable[[Term, Container[int]], Pieces], naming: Callable[[str], tuple[str, str, str]]
) -> str:
    """Lay a term out in linear time.

    `pieces` also gets the ids of the subterms to be named. `naming` gives the text before and after one of them,
    and its later uses.
    """
    terms = list(walk(block))
    size: dict[int, int] = {}
    for term in terms:
        size[id(term)] = min(1 + sum(size[id(operand)] for operand in term._operands), 10**12)
    uses = Counter(id(operand) for term in terms for operand in term._operands if operand._operands)
    repeated = {key for key, count in uses.items() if count > 1 and size[id(block)] > _REPEATS * len(terms)}
    prefix = "t"
    while any(isinstance(term, Component) and term.name.startswith(prefix) for term in terms if repeated):
        prefix = "_" + prefix
    named: dict[int, str] = {}

    def expand(term: Block) -> Pieces:
        if id(term) in named:
            return [named[id(term)]]
        own = pieces(as_block(term, "a term"), repeated)
        if id(term) not in repeated:
            return own
        before, after, named[id(term)] = naming(f"{prefix}{len(named) + 1}")
        return [before, *own, after]

    return spelled_out([block], expand)


def joined(items: Iterable[Pieces], separator: str = ", ") -> list[str | Block]:
    return [piece for item in items for piece in (separator, *item)][1:]


def quoted(name: str) -> str:
    written = repr(name)
    return written if '"' in name else f'"{written[1:-1]}"'


def _call(function: str, *arguments: str | Block | Pieces) -> Pieces:
    return [f"{function}(", *joined([a] if isinstance(a, str | Block) else a for a in arguments), ")"]


def _listing(blocks: Sequence[Block]) -> Pieces:
    return ["[", *joined([block] for block in blocks), "]"]


def _waiting(waiting: Waiting) -> str:
    if not isinstance(waiting, DormantLaw):
        return f"dormancy={literal(waiting)}"
    if waiting.active is None:
        return f"dormant={waiting.dormant!r}"
    return f"dormant={waiting.dormant!r}, active={getattr(waiting.active, '__name__', waiting.active)}"


def _is_variable(name: str) -> bool:
    reserved = keyword.iskeyword(name) or name in OUR_NAMES
    return name.isidentifier() and not reserved and unicodedata.is_normalized("NFKC", name)


def python_pieces(term: Term, full: bool, named: Container[int] = ()) -> Pieces:
    """The top level of a term, without its own titles.

    Runs of `*` and `+` stop at sub-systems, and at the subterms whose ids are in `named`.
    """
    match term:
        case Component(name=name, lifetime=lifetime):
            if not full and _is_variable(name):
                return [name]
            law = [] if lifetime is None else [repr(lifetime)]
            repair = [] if term.repair is None else [f"repair={term.repair!r}"]
            description = [f"description={quoted(term.description)}"] if full and term.description else []
            return _call("Component", quoted(name), *law, *repair, *description)
        case Constant(failed=failed):
            return ["ALWAYS" if failed else "NEVER"]
        case Operation():
            return _operation(term, named)
        case KOfN(k=k, blocks=blocks):
            return _call("k_of_n", str(k), *blocks)
        case Standby() | SpareState():
            states = _call("spare_states", term.spare, ["main=", term.main], _waiting(term.waiting))
            return ["series(*", *states, ")"] if isinstance(term, Standby) else [*states, f"[{int(not term.active)}]"]
        case Spared():
            return _spared(term)
        case Struck(part=part, cause=cause):
            return [*_call("trigger", cause, part, "apart=True"), "[0]"]
        case LoadSharing(units=units, k=k, exponent=exponent):
            return _call("load_sharing", *units, f"k={k}", f"exponent={literal(exponent)}")
        case Paced(body=body, paces=paces):
            rules = []
            for rule in paces:
                start: list[Pieces] = [] if rule.start == ALWAYS else [["start=", rule.start]]
                until: list[Pieces] = [] if rule.until == NEVER else [["until=", rule.until]]
                rules.append(_call("pace", *rule.parts, f"speed={literal(rule.speed)}", *start, *until))
            return _call("paced", body, *rules)
        case Mission(phases=phases):
            return _call("mission", *map(_phase, phases))
        case Timed(block=block, timing=timing):
            return _call("Timed", block, repr(timing))
        case Network():
            return _network(term)
        case Meets():
            ratings = [
                _call("rated", block, literal(x)) for block, x in zip(term.blocks, capacities(term.layout.steps))
            ]
            return _call("meets", flow_pieces(term, ratings, "*"), literal(term.demand))
        case _:
            assert_never(term)


def flow_pieces(term: Meets, ratings: Iterable[Pieces], times: str) -> Pieces:
    """The flow of a term, given how to write each rated block, and `*`."""

    def grouped(part: _FlowPieces, outer: Operator, *, is_left: bool) -> list[str | Block]:
        inner, pieces = part
        return ["(", *pieces, ")"] if inner and needs_parentheses(inner, outer, is_left=is_left) else pieces

    def join(operator: Operator, left: _FlowPieces, right: _FlowPieces) -> _FlowPieces:
        pieces = grouped(left, operator, is_left=True)
        pieces += [" + " if operator is Operator.OR else f" {times} ", *grouped(right, operator, is_left=False)]
        return operator, pieces

    leaves: list[_FlowPieces] = [(None, list(rating)) for rating in ratings]
    return combined(term.layout.steps, leaves, join)[1]


def _spared(term: Spared) -> Pieces:
    mains, spares, waiting = term.mains, term.spares, _waiting(term.waiting)
    start = [f"fails_to_start={literal(term.fails_to_start)}"] if term.fails_to_start else []
    if len(mains) > 1:
        return [*_call("shared_spares", _listing(mains), _listing(spares), waiting, *start), f"[{term.index}]"]
    if term.switch is not None:
        return _call("switched_spare", *mains, *spares, ["switch=", term.switch], waiting, *start)
    if term.waiting == 0:
        return _call("cold_spare", *mains, *spares, *start)
    if term.waiting == 1 and not start:
        return _call("hot_spare", *mains, *spares)
    return _call("warm_spare", *mains, *spares, waiting, *start)


def _phase(phase: Phase) -> Pieces:
    speeds = joined([block, f": {literal(speed)}"] for block, speed in phase.speeds)
    options: list[Pieces] = [["speeds={", *speeds, "}"]] if speeds else []
    options += [[f"name={quoted(phase.name)}"]] if phase.name else []
    return _call("Phase", literal(phase.duration), phase.block, *options)


def _node(node: Hashable) -> str:
    return quoted(str(node)) if isinstance(node, str) else repr(node.item() if isinstance(node, np.generic) else node)


def _network(term: Network) -> Pieces:
    topology, names = term.topology, [_node(node) for node in term.topology.nodes]
    links: list[Pieces] = [
        [f"({names[u]}, {names[v]})"] if block is NEVER else [f"({names[u]}, {names[v]}, ", block, ")"]
        for (u, v), block in zip(topology.links, term.links)
    ]
    options: list[Pieces] = [[f"terminals=[{', '.join(names[node] for node in topology.terminals)}]"]]
    if nodes := [(f"{name}: ", block) for name, block in zip(names, term.nodes) if block is not NEVER]:
        options.append(["nodes={", *joined(nodes), "}"])
    if topology.directed:
        options.append(["directed=True"])
    return _call("network", ["[", *joined(links), "]"], *options)


def _is_closed(block: Block, named: Container[int]) -> bool:
    """Whether it is written as a name or a call, whatever its kind."""
    return id(block) in named or bool(titles_of(block))


def run_of(term: Operation, most: float = float("inf"), named: Container[int] = ()) -> list[Block]:
    """[a, b, c] for a * b * c or a + b + c, unwinding no more than `most` operands."""
    run = [term.right]
    left = term.left
    while isinstance(left, Operation) and left.operator is term.operator and len(run) + 1 < most:
        if _is_closed(left, named):
            break
        run.append(left.right)
        left = left.left
    return [left, *reversed(run)]


def _is_long(term: Operation, named: Container[int]) -> bool:
    return term.operator in (Operator.AND, Operator.OR) and len(run_of(term, _LONG_RUN, named)) >= _LONG_RUN


def continues_a_run(term: Block) -> bool:
    """Whether it is `(a * b) * c` or `(a + b) + c`, which are written without parentheses."""
    return (
        isinstance(term, Operation) and isinstance(term.left, Operation) and _is_run(term.left.operator, term.operator)
    )


def _is_run(left: Operator, outer: Operator) -> bool:
    return left is outer and outer in (Operator.AND, Operator.OR)


def needs_parentheses(inner: Operator, outer: Operator, *, is_left: bool) -> bool:
    """Only `*` under `+`, and a run of either, go without, so no reader needs to know a language's precedence."""
    return not ((is_left and _is_run(inner, outer)) or (inner is Operator.AND and outer is Operator.OR))


def _operation(term: Operation, named: Container[int]) -> Pieces:
    if term.operator is Operator.INCLUSIVE_AFTER:
        return _call("inclusive_after", term.left, term.right)
    if _is_long(term, named):  # Python's own compiler recurses on a long run of operators
        return _call("series" if term.operator is Operator.AND else "parallel", *run_of(term, named=named))

    def operand(block: Block, is_left: bool) -> Pieces:
        if not isinstance(block, Operation) or _is_closed(block, named):
            return [block]
        if block.operator is Operator.INCLUSIVE_AFTER or _is_long(block, named):
            return [block]
        return ["(", block, ")"] if needs_parentheses(block.operator, term.operator, is_left=is_left) else [block]

    return [*operand(term.left, True), f" {term.operator} ", *operand(term.right, False)]
