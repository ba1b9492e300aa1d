"""From a function in OxiDD's manager to a finished diagram. Its variables lie in the order of their numbers.

A zero-suppressed diagram is copied node for node too. Its end FAILS is the family of the empty set.
"""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np
from oxidd.bdd import BDDFunction
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.circuit import Variable
from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.bdd.manager import require_memory, stop_if_given_up
from drbd_dsl.bdd.wide import FEW_NODES, Level, WideDiagram
from drbd_dsl.errors import TooLarge
from drbd_dsl.shortcuts import Shortcut

_Function = TypeVar("_Function", BDDFunction, ZBDDFunction)

IN_BULK = Shortcut("diagrams on arrays")
"""A large diagram leaves the library as a file, which is ten times quicker than node by node."""

_BYTES_PER_NODE = 150
"""For the library's table of the nodes that it has written, their text, and our arrays."""
_MOST_ONE_BY_ONE = 4_000_000
"""Each node that is copied on its own takes about 500 bytes."""
_MOST_BRANCHES = 2 * _MOST_ONE_BY_ONE
"""A part in a mission has a branch for each phase, and each takes about as much as half a plain node."""
_BLOCK = 1 << 22
"""The bytes of text to read at once, so that Ctrl-C is heard in between."""


def exported(function: _Function, variables: Sequence[Variable]) -> DecisionDiagram:
    """The diagram over these variables, whose gates are the manager's variables one after another."""
    is_two_way = all(variable.outcomes == (0, 1) and len(variable.gates) == 1 for variable in variables)
    if is_two_way and IN_BULK.is_on and (nodes := function.node_count()) > FEW_NODES:
        if nodes * _BYTES_PER_NODE > 16 * _BLOCK:
            require_memory(_BYTES_PER_NODE * nodes)
        with suppress(OSError):  # there may be no room for a temporary file
            return _in_bulk(function)
    return _one_by_one(function, variables)


def _one_by_one(function: _Function, variables: Sequence[Variable]) -> DecisionDiagram:
    """A variable of several gates gets one node, with a branch for each outcome."""
    owner = [index for index, variable in enumerate(variables) for _ in variable.gates]
    bit = [1 << position for variable in variables for position in range(len(variable.gates))]
    widths = [len(variable.outcomes) for variable in variables]
    most = min(_MOST_ONE_BY_ONE, _MOST_BRANCHES * len(widths) // max(1, sum(widths))) or 1
    opened: dict[_Function, tuple[int, list[_Function]]] = {}

    def follow(top: _Function, index: int) -> list[_Function]:
        """Where each outcome of the variable leads. They go together for as long as their bits agree."""
        ends, pending = dict[int, _Function](), [(top, list(variables[index].outcomes))]
        for node, outcomes in pending:
            if (level := node.node_var()) is None or owner[level] != index or not (pair := node.cofactors()):
                ends.update(dict.fromkeys(outcomes, node))
                continue
            mask = bit[level]
            sides = [n for n in outcomes if n & mask], [n for n in outcomes if not n & mask]
            pending += [(below, some) for below, some in zip(pair, sides) if some]
        return [ends[outcome] for outcome in variables[index].outcomes]

    def branches(node: _Function) -> list[_Function]:
        if len(opened) > most:
            raise TooLarge(f"need over {most:,} nodes of a decision diagram over groups, a fixed limit")
        stop_if_given_up()
        index = owner[node.node_var() or 0]
        opened[node] = index, (below := follow(node, index))
        return below

    diagram, manager = DecisionDiagram(), function.manager
    number = {manager.false(): WORKS, (manager.base() if isinstance(manager, ZBDDManager) else manager.true()): FAILS}
    for node in postorder([function], branches, set(number)):
        index, below = opened[node]
        number[node] = diagram.add(index, dict(zip(variables[index].outcomes, map(number.__getitem__, below))))
    diagram.root = number[function]
    return diagram


def _in_bulk(function: _Function) -> WideDiagram:
    with tempfile.TemporaryDirectory() as folder:
        function.manager.export_dddmp(path := Path(folder, "diagram.dddmp"), [function], ascii=True)
        return _read_dddmp(path)


def _read_dddmp(path: Path) -> WideDiagram:
    """The file's header lists the variables in use. Then each node has a line, `number variable if_true if_false`, with
    `variable` a position in that list. The two ends come first, and then the levels from the bottom up.
    """
    with path.open("rb") as file:
        header = {key: rest for key, *rest in map(bytes.split, iter(file.readline, b".nodes\n"))}
        ends = [FAILS if file.readline().split()[1] in (b"T", b"B") else WORKS for _ in range(2)]  # true, or base
        blocks = []
        while text := file.read(_BLOCK) + file.readline():
            stop_if_given_up()
            blocks.append(np.fromstring(text.removesuffix(b".end\n"), dtype=np.int32, sep=" ").reshape(-1, 4))
    _, positions, if_true, if_false = np.concatenate(blocks).T
    renumbered = np.array([0, *ends], dtype=np.int32)
    if_works, if_fails = (np.where(to > 2, to - 1, renumbered.take(to, mode="clip")) for to in (if_false, if_true))
    starts = [0, *(np.flatnonzero(np.diff(positions)) + 1).tolist(), len(positions)]
    in_use = [int(variable) for variable in header[b".ids"]]
    if len(starts) - 1 != len(in_use) or len(positions) + 2 != int(header[b".nnodes"][0]):
        raise OSError("the file is cut short, or isn't written level by level")
    return WideDiagram([Level(in_use[positions[a]], if_works[a:b], if_fails[a:b]) for a, b in pairwise(starts)])
