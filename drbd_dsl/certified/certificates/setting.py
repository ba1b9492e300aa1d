"""What every certificate says of its model: the hypotheses, that they can be met, and the law of each source."""

from collections.abc import Mapping, Sequence

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.certified.certificates.groups import Group, with_stand_ins
from drbd_dsl.certified.certificates.laws import Cdf, aged_bits, cdf_of
from drbd_dsl.certified.certificates.operands import block_cdf, integrated_parts, require_cdfs
from drbd_dsl.certified.certificates.ranges import Box
from drbd_dsl.certified.certificates.spare_sequences import ClosedSequence
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.proof.identifiers import identifiers, in_comment
from drbd_dsl.proof.probability.decomposition import MAX_PARTS, Decomposition, Source
from drbd_dsl.proof.probability.gates import unbroken, wrapped
from drbd_dsl.proof.probability.script import Script


class _GroupScript(Script):
    """For a model with stand-ins. Among the lives, each has made way for the parts of its group."""

    def __init__(self, model: Decomposition, max_nodes: int, groups: Mapping[int, Group]) -> None:
        own = {node: part for node in model.parts if isinstance(part := model.nodes.terms[node], Component)}
        self.parts: list[Component] = []
        self.positions: dict[int, range] = {}
        for node, part in own.items():
            members = groups[node].circuit.parts if node in groups else [part]
            self.positions[node] = range(len(self.parts), len(self.parts) + len(members))
            self.parts += members
        super().__init__(model, max_nodes, {model.root: "system"})
        outer = {node: part.name for node, part in own.items()}
        inner = [part.name for group in groups.values() for part in group.circuit.parts]
        names = outer | dict(enumerate(inner, len(model.nodes.terms)))
        self.identifiers = {names[number]: word for number, word in identifiers(names).items()}

    def lives(self) -> str:
        listed = "; ".join(self.identifiers[part.name] for part in self.parts)
        return f"[{listed}]" if listed else "(@nil (life space))"

    def bits(self, source: Source) -> str:
        outer = self._group(source)
        lives = [life for n, positions in enumerate(self.positions.values()) if outer >> n & 1 for life in positions]
        return f"(only {lives[0]})" if len(lives) == 1 else hex(sum(1 << life for life in lives))


class Setting:
    """A model taken apart into sources. `question` is the name of what is certified."""

    def __init__(self, box: Box, question: str, limits: Limits) -> None:
        graph = graph_of(box.block, keep_networks=True)
        graph.refuse_repair("certify")
        graph.require_lifetimes()
        if len(graph.parts) > MAX_PARTS:
            raise UnsupportedError(
                f"the model has {len(graph.parts):,} parts, and Coq would take too long past {MAX_PARTS}; "
                "use certify on its sub-systems"
            )
        require_cdfs(list(graph.parts.values()))
        for given in graph.parts.values():
            box.check(given)
        outer, groups = with_stand_ins(box.block, question, box, limits)
        self.box, self.model = box, Decomposition(outer, "certify", with_sequences=True)
        model, terms = self.model, self.model.nodes.terms
        integrated_parts(model)
        own = {node: part for node in model.parts if isinstance(part := terms[node], Component)}
        self.groups = {node: groups[part.name] for node, part in own.items() if part.name in groups}
        self.parts = {node: part for node, part in own.items() if node not in self.groups}
        self.sequences = {node: ClosedSequence(model, sequence, limits) for node, sequence in model.sequences.items()}
        self.script = _GroupScript(model, limits.nodes, self.groups)
        self.cdfs = {node: self._cdf(part) for node, part in self.parts.items()}
        self.cdfs |= {node: sequence.cdf for node, sequence in self.sequences.items()}
        for node, group in self.groups.items():
            self.cdfs[node] = Cdf(f"cdf{node}" if group.is_ranged else f"(Chain {group.best.reliability})")
        for root in model.levels.keys() - {model.root}:
            self.cdfs[root] = block_cdf(self.script, root, self.cdfs)
        self.sources = self.script.formulas[model.root].sources
        self._lets = {
            name: text
            for node, group in self.groups.items()
            for name, text in group.circuit.lets(self.script.blocks.parts[node], self.script.identifiers).items()
        }

    def block(self, node: int) -> Block:
        """The model's own block for the root, a source, or a node below one."""
        if node == self.model.root:
            return self.box.block
        return self.groups[node].block if node in self.groups else self.model.nodes.terms[node]

    def statement(self, name: str, claim: str) -> str:
        """All that a reader has to compare with the model."""
        script, words = self.script, {part.name: self.script.identifiers[part.name] for part in self.script.parts}
        inner = {part.name: words[part.name] for group in self.groups.values() for part in group.circuit.parts}
        key = [f"(* {word} is the part {in_comment(own)} *)" for own, word in inner.items() if word != f"{own}_"]
        lives = f" ({' '.join(words.values())} : life space)" if words else ""
        lines = [
            *(f"{premise} ->" for premise in self.box.premises.values()),
            f"independent {script.lives()} ->",
            *(f"has_cdf {words[part.name]} {self._cdf(part).text} ->" for part in script.parts),
            *(f"let {word} := ({text}){unbroken('%life in')}" for word, text in self._lets.items()),
            *script.blocks.lets(),
            f"{claim}.",
        ]
        head = wrapped(f"Theorem {name}{self.box.variables} (space : Space){lives} :", 0)
        return "\n".join([*script.blocks.key(), *key, *self.box.key(), head, *map(wrapped, lines)])

    def definitions(self) -> list[str]:
        """The data of the diagram and the groups with their checks, and the theorem that the hypotheses can be met."""
        script, lines = self.script, self.script.definitions()
        for node, group in self.groups.items():
            lines += group.definitions(f"Group{node}", script.positions[node], script.bits(node))
        laws = "; ".join(self._cdf(part).text for part in script.parts)
        bits = self.box.bits + max((aged_bits(part.lifetime) for part in script.parts), default=0)
        premises = "".join(f"{premise} -> " for premise in self.box.premises.values())
        theorem = (
            f"Theorem hypotheses_can_be_met{self.box.variables} : {premises}"
            "exists (space : Space) (lives : list (life space)), "
            f"independent lives /\\ List.Forall2 has_cdf lives [{laws}]."
        )
        return [*lines, wrapped(theorem, 0), f"Proof. intros. laws_are_cdfs {bits}%positive. Qed.\n"]

    def proof(self, last_steps: Sequence[str]) -> str:
        """The proof of the statement. Before these steps, it has `life7` for the source or level with the node 7."""
        script, model = self.script, self.model
        laws = [f"law{position}" for position in range(len(script.parts))]
        names = [*self.box.premises, "Independent", *laws, *self._lets, *script.blocks.bound]
        steps = [
            f"intros {' '.join(names)}.",
            script.opening(),
            *(script.life(node, self.cdfs[node].text, _own_law(*script.positions[node])) for node in self.parts),
            *(step for sequence in self.sequences.values() for step in sequence.proof(script)),
            *(step for node in self.groups for step in self._group_steps(node)),
            *(self._block_life(root) for root in model.levels if root != model.root),
        ]
        return "\n".join(["Proof.", *map(wrapped, [*steps, *last_steps]), "Qed.\n"])

    def _cdf(self, part: Component) -> Cdf:
        cdf = cdf_of(self.box.law_of(part), self.box.text)
        assert cdf is not None
        return cdf

    def _group_steps(self, node: int) -> list[str]:
        script, group = self.script, self.groups[node]
        lives = {script.identifiers[script.parts[n].name]: _own_law(n) for n in script.positions[node]}
        steps, law = group.proof(f"Group{node}", script.blocks.parts[node], lives)
        if group.is_ranged:
            return [*steps, f"destruct ({law}) as (cdf{node} & life{node} & between{node})."]
        return [*steps, script.life(node, self.cdfs[node].text, law)]

    def _block_life(self, root: int) -> str:
        sources = [f"by_law t T life{part}" for part in self.script.formulas[root].sources]
        chance, cdf = self.script.chance(root, "t", sources), self.cdfs[root].text
        return self.script.life(
            root, cdf, f"lasts_as _ _ {cdf} _ (fun t (T : 0 <= t) => {chance}) ltac:(clear; same_cdf)"
        )


def _own_law(position: int) -> str:
    return f"(lasts_with (part_lasts Independent {position}) law{position})"
