"""A network as its graph, and the steps by which `theories/networks.v` checks that its definition is the same."""

from collections.abc import Callable, Sequence

from drbd_dsl.algebra.elimination import Bypass, as_series_and_parallel
from drbd_dsl.algebra.terms import NEVER, Block, Constant, Network, Term, fold, walk
from drbd_dsl.proof.goal import Nodes
from drbd_dsl.proof.identifiers import in_comment
from drbd_dsl.proof.probability.gates import gate, list_definition, unbroken, valuation, wrapped


class Elimination:
    """The network at one of some nodes. Its blocks are numbered, and then each link that is made on the way."""

    def __init__(self, nodes: Nodes, node: int) -> None:
        self._nodes, self._node = nodes, node
        self._topology, self._operands = nodes.networks[node]
        self._network = Network._build(self._topology, tuple(nodes.terms[n] for n in self._operands))
        self._numbers: dict[int, int] = {}
        """By the identity of the block, since a link that is made may happen to equal another."""
        self._numbered: list[Block] = []
        self._lines: list[str] = []
        for block in self._network._operands:
            self._number(block)
        record: list[Bypass] = []
        whole = as_series_and_parallel(self._network, record)
        used = {id(term) for term in walk(whole, self._inside)}
        self._steps: list[str] = []
        for bypassed, links in record:
            offers = "; ".join(f"({u}, {v}, {self._line(link)})" for u, v, link in links if id(link) in used)
            self._steps.append(f"({bypassed}, [{offers}])")
        self._lines.append(f"(0%N, {self._gate(whole * NEVER)})")  # 0 is the network itself

    def graph(self, name: Callable[[int], str]) -> str:
        """The network for a reader, with `name` for the text of a block."""
        topology, count = self._topology, len(self._topology.links)
        texts = [f"({text})" if " " in text and text[:2] != "(@" else text for text in map(name, self._operands)]
        links = [unbroken(f"link {u} {v} ") + text for (u, v), text in zip(topology.links, texts)]
        nodes = [unbroken(f"node {v} ") + texts[count + v] for v in self._failing()]
        kind = "directed_network" if topology.directed else "network"
        return f"{kind} [{'; '.join(links)}] [{'; '.join(nodes)}] {self._terminals()}"

    def key(self) -> str:
        """What the numbers of the nodes stand for."""
        return "; ".join(f"{number} is {in_comment(str(node))}" for number, node in enumerate(self._topology.nodes))

    def check(self, name: str) -> list[str]:
        """The lemma of this name, in which Coq takes the nodes out for itself."""
        network = self._network
        arcs = [(u, v, block) for (u, v), block in zip(self._topology.links, network.links)]
        arcs += [] if self._topology.directed else [(v, u, block) for u, v, block in arcs]
        links = "; ".join(f"({u}, {v}, {self._gate(block)})" for u, v, block in arcs)
        nodes = "; ".join(f"({v}, {self._gate(network.nodes[v])})" for v in self._failing())
        graph = f"[{links}]%nat [{nodes}]%nat {self._terminals()} [{'; '.join(self._steps)}]%nat"
        return [
            *list_definition(f"{name}_lines", "(N * Circuits.gate)", self._lines),
            wrapped(f"Lemma {name} : Networks.eliminates {len(self._numbered)} {name}_lines {graph} 0 = true.", 0),
            "Proof. vm_cast_no_check (eq_refl true). Qed.\n",
        ]

    def proof(self, check: str, name: Callable[[int], str]) -> str:
        """That the graph is `whole`, from the lemma `check`."""
        lives = {number: f"({name(self._nodes.add(block))})%life" for number, block in enumerate(self._numbered, 1)}
        return f"Networks.by_elimination {valuation({0: 'whole'} | lives, 'never')} {check} (fun _ => eq_refl)"

    def _terminals(self) -> str:
        return f"[{'; '.join(map(str, self._topology.terminals))}]%nat"

    def _failing(self) -> list[int]:
        return [number for number, block in enumerate(self._network.nodes) if block is not NEVER]

    def _number(self, block: Block) -> None:
        if id(block) not in self._numbers and not isinstance(block, Constant):
            self._numbered.append(block)
            self._numbers[id(block)] = len(self._numbered)

    def _inside(self, term: Term) -> Sequence[Block]:
        return () if id(term) in self._numbers else term._operands

    def _gate(self, block: Block) -> str:
        def visit(term: Term, operands: list[str]) -> str:
            return f"Circuits.Ref {self._numbers[id(term)]}" if id(term) in self._numbers else gate(term, operands)

        return fold(block, visit, self._inside)

    def _line(self, link: Block) -> str:
        """A link that has been made, which gets a number and a line if it is new."""
        if link._operands and id(link) not in self._numbers:
            self._lines.append(f"({len(self._numbered) + 1}%N, {self._gate(link)})")
            self._number(link)
        return self._gate(link)
