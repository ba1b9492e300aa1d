"""The Coq theorem that a model's reliability is the formula that is printed for it, for all laws."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from drbd_dsl.algebra.terms import Block
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.derivation.expressions import ONE, TIME, ZERO, Combination, Expression, Named, Read, children, operands
from drbd_dsl.engine import Module
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import warn
from drbd_dsl.proof.identifiers import dormancy, real
from drbd_dsl.proof.kernel import Theorem
from drbd_dsl.proof.probability.conditioned import MAX_LINES, ConditionedWriter, proved_sources
from drbd_dsl.proof.probability.decomposition import Decomposition, OrderedPair, Source
from drbd_dsl.proof.probability.formulas import chained_in, check_simplification, density_theorem
from drbd_dsl.proof.probability.gates import list_definition, unbroken, wrapped
from drbd_dsl.proof.probability.library import FOR_FORMULAS, library
from drbd_dsl.proof.probability.script import Script
from drbd_dsl.symbolic.coq_pairs import CoqText, PrintedPair, Unmatched, combined
from drbd_dsl.symbolic.generic import GenericDerivation
from drbd_dsl.symbolic.stand_ins import Deadline, stand_in_of

_ANOTHER_FORMULA = (
    "Coq's library has no theorem for the way in which this formula is printed, so the file proves another, equal "
    "formula for the model's reliability; read its last theorem, reliability_formula, in place of .text"
)


def formula_theorem(block: Block, derivation: GenericDerivation, simplification: Theorem | None, limits: Limits) -> str:
    """A Coq file that ends with `reliability_formula`.

    Given a `simplification` that ends in `block`, the theorem speaks of the block that it starts from.
    """
    if simplification is None and (theorem := density_theorem(block)):
        return theorem
    model = Decomposition(block, "to_coq")
    roots = {model.root: "system"}
    if simplification is not None:
        check_simplification(simplification, block)
        roots = {model.root: "simplified", model.nodes.add(simplification.lhs): "system"}
    script = Script(model, limits.nodes, roots, dormancy)
    try:
        writer: _Writer | ConditionedWriter = _Writer(script, derivation)
    except Unmatched:
        writer = ConditionedWriter(script)
    steps, chaining = chained_in(simplification, script) if simplification and len(roots) > 1 else ("", "")
    definitions = [*script.definitions(), steps, *writer.definitions()]
    if isinstance(writer, ConditionedWriter):
        warn(_ANOTHER_FORMULA)
    return "\n".join([library((*FOR_FORMULAS, *writer.theories)), *definitions, writer.theorem(chaining)])


class _Writer:
    """Writes the theorem. It has an equation for the model, and one for each block whose CDF the formula reads."""

    theories = ("laws", "printed")

    def __init__(self, script: Script, derivation: GenericDerivation) -> None:
        self._script, self._model, self._name = script, script.model, script.blocks.name
        model = script.model
        if any(not model.components(n) and model.nodes.operands[n] for n in model.levels if n != model.root):
            raise Unmatched
        pairs = [pair for level in model.levels.values() for pair in level.pairs]
        lives = list(dict.fromkeys(life for pair in pairs for life in (pair.main, pair.second)))
        self._seconds = list(dict.fromkeys(pair.second for pair in pairs))
        compared: dict[frozenset[str], list[Module]] = defaultdict(list)
        for leaf in (leaf for stages in derivation.integrated for leaf in stages.leaves[1:]):
            compared[_names_in(leaf)].append(leaf)
        modules = {life: compared[self._parts(life)] for life in lives if self._parts(life)}
        self._alive = {n: bool(modules.get(n)) and not any(m.dead_at_start for m in modules[n]) for n in lives}
        self._deadlines = {
            life: module.law.time
            for life in model.parts
            for module in modules.get(life, ())
            if isinstance(module.law, Deadline)
        }
        self._lets: list[str] = []
        self._equations: dict[int, _Equation] = {}
        tops = {model.root: derivation.top}
        for root in reversed(model.levels):  # a level comes before those whose CDFs it reads
            if root in tops:
                read: dict[int, Module] = {}
                self._equations[root] = self._equation(root, tops[root], read)
                tops |= {n: derivation.defined.get(m, derivation.tails[m].works) for n, m in read.items()}
        if len(self._lets) > MAX_LINES:
            raise Unmatched

    def definitions(self) -> list[str]:
        return [line for equation in self._equations.values() for line in equation.definitions()]

    def theorem(self, chaining: str) -> str:
        script, blocks, root = self._script, self._script.blocks, self._model.root
        hypotheses = {
            "Independent": f"independent {script.lives()}",
            **{f"continuous{life}": f"continuous_cdf (CDF {self._name(life)})" for life in self._seconds},
            **{f"deadline{n}": f"has_cdf {self._name(n)} (Fixed {real(time)})" for n, time in self._deadlines.items()},
            **{f"alive{life}": f"CDF {self._name(life)} 0 = 0" for life, alive in self._alive.items() if alive},
        }
        equations = [
            f"Rel {'system' if n == root else self._name(n)} t = {e.value}" for n, e in self._equations.items()
        ]
        statement = [
            *blocks.lets(),
            *(f"{hypothesis} ->" for hypothesis in hypotheses.values()),
            "forall t, 0 <= t ->",
            *self._lets,
            *(f"{equation} /\\" for equation in equations[:-1]),
            f"{equations[-1]}.",
        ]
        lines = [f"g{number}" for number in range(1, len(self._lets) + 1)]
        proof = [f"intros {' '.join([*blocks.bound, *hypotheses, 't T', *lines])}.", f"{script.opening()} {chaining}"]
        for life in (*self._model.parts, *(level for level in self._model.levels if level != root)):
            if life in self._model.parts:
                determined = script.own_cdf(life)
            else:
                chance = script.chance(life, "t", proved_sources(script, life))
                determined = f"lasts_by_cdf Independent _ _ (fun t T => proj1 {chance})"
            proof.append(script.life(life, f"(CDF {self._name(life)})", determined))
            proof.append(f"pose proof (fun s => as_cdf s life{life}) as rel{life}.")
        proof.append("repeat apply conj.")
        for level, equation in self._equations.items():
            proof += equation.proof(proved_sources(script, level))
        head = wrapped(f"Theorem reliability_formula {blocks.binders()} :", 0)
        return "\n".join([*blocks.key(), head, *map(wrapped, statement), "Proof.", *map(wrapped, proof), "Qed.\n"])

    def _equation(self, root: int, top: Expression, read: dict[int, Module]) -> "_Equation":
        """That of a level. A module stands for the level's life that has just its parts, and is noted in `read`."""
        level = self._model.levels[root]
        singles = [source for source in level.leaves.values() if isinstance(source, int)]
        lives = {self._parts(n): n for n in (*singles, *(n for p in level.pairs for n in (p.main, p.second)))}

        def life_of(module: Module) -> int:
            if (life := lives.get(_names_in(module))) is None or read.setdefault(life, module) is not module:
                raise Unmatched
            return life

        text = CoqText(self._script, life_of)
        pairs = {pair: PrintedPair(pair, text, self._alive, self._deadlines.get(pair.main)) for pair in level.pairs}
        return _Equation(text, pairs, root, top, self._lets)

    def _parts(self, life: int) -> frozenset[str]:
        return frozenset(part.name for part in self._model.components(life))


class _Equation:
    """The printed formula of one level, as text and as the data of `theories/printed.v`.

    Its leaves each speak of one source. Whatever else is used twice is a row, and joins the `lets` of the statement.
    """

    def __init__(
        self, text: CoqText, pairs: dict[OrderedPair, PrintedPair], root: int, top: Expression, lets: list[str]
    ) -> None:
        self._script, self._text, self._pairs, self._root = text.script, text, pairs, root
        self._sources = text.script.formulas[root].sources
        top = _regrouped(top, self._sources_read(top))
        self._reads = self._sources_read(top)
        self._leaves: dict[str, tuple[str, str]] = {}
        """By its text, the data of each leaf and the tactic that proves its value."""
        order = postorder([top], self._operands)
        uses = Counter(operand for node in order for operand in self._operands(node))
        rows = [node for node in order if node is top or (uses[node] > 1 and self._operands(node))]
        position = {node: place for place, node in enumerate(rows)}
        texts: dict[Expression, str] = {}
        self._rows, self._row_names = list[str](), list[str]()
        for row in rows:
            data: dict[Expression, str] = {}
            for node in postorder(
                [row], lambda node: () if node in texts and node in position else self._operands(node)
            ):
                if node in position and node is not row:
                    data[node] = f"(Printed.Row {len(self._rows) - 1 - position[node]})"
                else:
                    texts[node], data[node] = self._written(node, texts, data, position)
            self._rows.append(data[row])
            if row is not top:
                lets.append(f"let g{len(lets) + 1} := {texts[row]}{unbroken(' in')}")
                texts[row] = f"g{len(lets)}"
                self._row_names.append(texts[row])
        self.value = texts[top]
        self._nulls = {
            self._two(source, pairs[source].impossible): pairs[source].proof(None)
            for source in self._sources
            if isinstance(source, OrderedPair)
        }

    def definitions(self) -> list[str]:
        root, leaves = self._root, [data for data, _ in self._leaves.values()]
        names = " ".join(f"{name}{root}" for name in ("shapes", "leaves", "nulls", "diagram", "rows"))
        return [
            *list_definition(f"leaves{root}", "Printed.leaf", leaves),
            *list_definition(f"nulls{root}", "Printed.leaf", list(self._nulls)),
            *list_definition(f"rows{root}", "Printed.printed", self._rows[::-1]),
            f"Lemma printed{root} : Printed.agrees {names} = true.",
            "Proof. vm_cast_no_check (eq_refl true). Qed.\n",
        ]

    def proof(self, sources: Sequence[str]) -> list[str]:
        lists = ["; ".join(items) for items in (sources, self._leaves, self._row_names[::-1])]
        tactics = [*self._nulls.values(), *(tactic for _, tactic in self._leaves.values())]
        return [
            f"- refine (Printed.by_sources Independent t T [{lists[0]}] {self._script.pieces(self._root)} "
            f"[{lists[1]}] _ [{lists[2]}] printed{self._root} eq_refl eq_refl eq_refl _).",
            *(f"apply Forall2_cons; [open_leaf; {tactic} |]." for tactic in tactics),
            "apply Forall2_nil.",
        ]

    def _sources_read(self, top: Expression) -> dict[Expression, int]:
        """For each node, a bit for each source that it reads."""
        bits: dict[int, int] = {}
        for place, source in enumerate(self._sources):
            bits |= dict.fromkeys((source.main, source.second) if isinstance(source, OrderedPair) else [source], place)
        reads: dict[Expression, int] = {}
        for node in postorder([top], children):
            if isinstance(node, Read) and self._text.life_of(node.module) not in bits:
                raise Unmatched
            reads[node] = 1 << bits[self._text.life_of(node.module)] if isinstance(node, Read) else 0
            for child in children(node):
                reads[node] |= reads[child]
        return reads

    def _source(self, node: Expression) -> Source | None:
        """The source of a leaf."""
        source = self._sources[self._reads[node].bit_length() - 1] if self._reads[node].bit_count() == 1 else None
        return source if isinstance(source, OrderedPair) or isinstance(node, Read) else None

    def _operands(self, node: Expression) -> Sequence[Expression]:
        return operands(node) if self._source(node) is None else ()

    def _two(self, pair: OrderedPair, situations: Sequence[bool]) -> str:
        return f"Printed.Two {self._sources.index(pair)} {' '.join(str(chosen).lower() for chosen in situations)}"

    def _written(
        self, node: Expression, texts: dict[Expression, str], data: dict[Expression, str], rows: dict[Expression, int]
    ) -> tuple[str, str]:
        """The text and the data of a node, from those of its operands."""
        if (source := self._source(node)) is not None:
            if isinstance(source, OrderedPair):
                leaf = self._two(source, self._pairs[source].situations(node)), self._pairs[source].proof(node)
            elif isinstance(node, Read) and node.age == TIME:
                one = f"Printed.One {self._sources.index(source)} {str(node.quantity == 'R').lower()}"
                leaf = one, f"rewrite ?rel{source}; ring"
            else:
                raise Unmatched
            self._leaves.setdefault(text := self._text.of(node), leaf)
            return text, f"(Printed.Leaf {list(self._leaves).index(text)})"
        match node:
            case Named(body=body):
                return texts[body], data[body]
            case Combination(operator=operator, left=left, right=right):
                text = combined(node, texts[left], texts[right], rows.__contains__)
                if operator == "-" and left is ONE:
                    return text, f"(Printed.Less {data[right]})"
                if operator == "+" or (operator == "*" and not self._reads[left] & self._reads[right]):
                    return text, f"(Printed.{'Plus' if operator == '+' else 'Times'} {data[left]} {data[right]})"
            case _ if node in (ZERO, ONE):
                return ("1", "(Printed.Number true)") if node is ONE else ("0", "(Printed.Number false)")
        raise Unmatched


def _names_in(module: Module) -> frozenset[str]:
    laws = map(stand_in_of, postorder([module], lambda below: below.leaves))
    return frozenset(law.name for law in laws if law)


def _regrouped(top: Expression, reads: dict[Expression, int]) -> Expression:
    """The same line. In a product whose two sides read one source, the factors that do are multiplied first."""

    def inside(node: Expression) -> Sequence[Expression]:
        return operands(node) if reads[node].bit_count() > 1 else ()

    def is_entangled(node: Expression) -> bool:
        return (
            isinstance(node, Combination)
            and node.operator == "*"
            and bool(inside(node) and reads[node.left] & reads[node.right])
        )

    new: dict[Expression, Expression] = {}
    for node in postorder([top], inside):
        if is_entangled(node):
            groups: dict[int, Expression] = defaultdict(lambda: ONE)
            pending = [node]
            while pending:
                factor = pending.pop()
                if isinstance(factor, Combination) and factor.operator == "*" and inside(factor):
                    pending += factor.right, factor.left
                else:
                    groups[reads[factor]] *= new.get(factor, factor)
            new[node] = math.prod(groups.values(), start=ONE)
        elif any(operand in new for operand in inside(node)):
            if isinstance(node, Combination):
                new[node] = Combination(node.operator, new.get(node.left, node.left), new.get(node.right, node.right))
            elif isinstance(node, Named):
                new[node] = new[node.body]
    return new.get(top, top)
