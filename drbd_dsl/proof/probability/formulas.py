"""Pieces of the theorems on formulas: products as text, a simplification before one, and the paper's own."""

from collections.abc import Sequence
from typing import NamedTuple

from drbd_dsl.algebra.terms import Active, Block, Component, Dormant, DormantLaw, walk
from drbd_dsl.errors import KindError, ModelError, UnsupportedError
from drbd_dsl.proof.coq import Export
from drbd_dsl.proof.identifiers import identifiers
from drbd_dsl.proof.kernel import Theorem
from drbd_dsl.proof.probability.conditioning import Kind
from drbd_dsl.proof.probability.gates import valuation
from drbd_dsl.proof.probability.library import FOR_FORMULAS, library, theory
from drbd_dsl.proof.probability.script import Script

_WITH_DENSITIES = """\
(* {active} and {dormant} are the spare's death in service, and its life if it waited for ever. *)
Theorem reliability_formula (space : Space) ({main} {active} {dormant} : life space)
    (f_main : R -> R) (f_active : R -> R -> R) :
  let system := ({system})%life in
  forall t, 0 <= t ->
  has_density {main} f_main t ->
  has_conditional_density {active} {main} f_active t ->
"""
_SERVING = "RInt (fun y => f_main y * RInt (f_active y) y t) 0 t"
_WARM = f"""\
  independent [{{main}}; {{dormant}}] ->
  continuous_cdf (CDF {{dormant}}) ->
  one_state {{main}} t {{active}} {{dormant}} ->
  Rel system t = 1 - {_SERVING} - RInt (fun y => f_main y * CDF {{dormant}} y) 0 t.
Proof.
  intros system t T Main Active Independent Continuous One.
  transitivity (Rel (two_state_spare {{main}} {{active}} {{dormant}}) t).
  - unfold Rel, system, two_state_spare. rewrite !works_and. apply f_equal. extensionality w.
    (reflexivity || apply andb_comm).
  - rewrite (Rel_warm_density _ _ t T Main _ _ _ Active Independent Continuous One). ring.
Qed.
"""
_IN_SERVICE = f"""\
  random_variable {{main}} ->
  Rel system t = 1 - {_SERVING}.
Proof. intros system t T Main Active Random. exact (Rel_cold_density _ _ t T Main _ _ Random Active). Qed.
"""


class Written(NamedTuple):
    """A probability and its complement as Coq text, each of which may stand as the left factor of a product."""

    works: str
    fails: str
    is_product: bool = False
    complement_is_product: bool = False

    @staticmethod
    def of(works: str, *, is_product: bool = False) -> "Written":
        return Written(works, f"(1 - {works})", is_product)

    @property
    def factor(self) -> str:
        """The probability as a right factor."""
        return f"({self.works})" if self.is_product else self.works

    @property
    def complement(self) -> "Written":
        return Written(self.fails, self.works, self.complement_is_product, self.is_product)


def written_step(kind: Kind, operands: Sequence[Written]) -> Written:
    """A step that needs no source, as `formula_value` of `theories/models.v` has it but with 1 − (1 − x) as x."""
    match kind, operands:
        case Kind.BOTH, [a, b]:
            return Written.of(f"{a.works} * {b.factor}", is_product=True)
        case Kind.EITHER, [a, b]:
            return written_step(Kind.BOTH, [a.complement, b.complement]).complement
        case Kind.PIVOT, [a, b, c]:
            return Written.of(f"({a.works} * {b.factor} + {a.fails} * {c.factor})")
        case _:
            return Written.of("1" if kind is Kind.CERTAIN else "0")


def density_theorem(block: Block) -> str | None:
    """The paper's theorem on a conditional density, if the block is its warm or its cold spare with `dormant=`."""
    active = next((term for term in walk(block) if isinstance(term, Active)), None)
    if active is None or not isinstance(active.waiting, DormantLaw):
        return None
    main, spare = active.main, active.spare
    if not isinstance(main, Component) or not isinstance(spare, Component):
        return None
    serving, waiting = active >> main, main >> Dormant(spare, main, active.waiting)
    forms = {
        serving * waiting: ("({active} >> {main}) * ({main} >> {dormant})", _WARM),
        waiting * serving: ("({main} >> {dormant}) * ({active} >> {main})", _WARM),
        serving: ("{active} >> {main}", _IN_SERVICE),
    }
    if block not in forms:
        return None
    texts = identifiers({0: main.name, 1: f"{spare.name}_a", 2: f"{spare.name}_d"})
    names = dict(zip(["main", "active", "dormant"], texts.values()))
    system, rest = forms[block]
    theorem = (_WITH_DENSITIES + rest).format(system=system.format(**names), **names)
    return f"{library((*FOR_FORMULAS, 'laws', 'structures', 'kernels', 'densities'))}\n{theorem}"


def check_simplification(theorem: Theorem, block: Block) -> None:
    """Raises unless the theorem is an equation without hypotheses that ends in `block`."""
    if not isinstance(theorem, Theorem):
        raise KindError(f"to_coq was given {theorem!r:.60}; give a theorem from simp or prove, or nothing")
    if theorem.relation != "=":
        raise ModelError("outlasts gives an order, and a formula needs an equation; export it with proof.to_coq")
    if theorem.rhs != block:
        raise ModelError("the theorem doesn't end in this formula's block; write formula(theorem.rhs).to_coq(theorem)")
    if theorem.hypotheses:
        raise UnsupportedError(
            f"to_coq chains only theorems without hypotheses, and this assumes {theorem.hypotheses[0]}"
        )


def chained_in(theorem: Theorem, script: Script) -> tuple[str, str]:
    """The algebra's theorem with its theories, and the step that replaces `system` by `simplified` at each outcome."""
    export = Export()
    step, terms = export.derive(theorem), export.terms
    parts = {node: script.model.nodes.add(terms.nodes.terms[node]) for node in terms.atoms(theorem)}
    if opaque := [terms.nodes.terms[node] for node in parts if not isinstance(terms.nodes.terms[node], Component)]:
        raise UnsupportedError(f"Coq has no definition of {opaque[0]!s:.80}; it has none for paced parts or dormant=")
    times = valuation({node: f"{script.blocks.parts[part]} w" for node, part in parts.items()}, "ALWAYS reals")
    needed = (export.theories | {"real_spares"}) - ({"circuits"} if script.blocks.networks else set())
    theories = [theory(name) for name in ("real_spares", "circuits", "waiting") if name in needed]
    replacing = f"replace system with simplified by (symmetry; extensionality w; exact ({step} {times}))."
    return "\n".join([*theories, export.section(over_reals=True)]), replacing
