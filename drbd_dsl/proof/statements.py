"""`to_coq`: theorems as one Coq file, with statements for a reader.

What follows from the order of failures alone is stated for any order of times. A file with an order, a network or
arithmetic in it speaks of random lives, in the words of the certificates.
"""

from collections import Counter
from collections.abc import Sequence

from drbd_dsl.algebra.terms import Component, Constant
from drbd_dsl.errors import KindError
from drbd_dsl.proof.coq import Export, Relation
from drbd_dsl.proof.identifiers import dormancy, identifiers
from drbd_dsl.proof.kernel import Theorem
from drbd_dsl.proof.laws import NAMES
from drbd_dsl.proof.probability.blocks import CoqBlocks
from drbd_dsl.proof.probability.gates import valuation, wrapped
from drbd_dsl.proof.probability.library import library

_READABLE = 2_000
"""A statement with more symbols, about a page of them, refers to the definitions of its terms instead."""

_FOR_LIVES = ("spaces", "lives", "real_spares")
_ON_DEMAND = ("decisions", "circuits", "waiting", "networks")


def to_coq(*theorems: Theorem) -> str:
    """Write theorems as a file that `coqc` checks. Each order is followed by its corollary for reliabilities.

    The file needs only Coq's standard library, and Coquelicot too if it has an order, a network or the arithmetic of
    waiting in it.

    Args:
        *theorems: From `prove`, `outlasts`, `simp`, `Calc` or `LAWS`.

    Returns:
        The text of the file. Laws keep their names, and the others are `theorem_1`, `theorem_2`, ... by position.

    Raises:
        UnsupportedError: If a theorem rests on Z3, or one step handles a term of over 10,000 symbols.
        ModelError: If an argument is no theorem.

    Example:
        >>> print(*to_coq(LAWS["and_comm"]).splitlines()[-5:-3], sep="\\n")
        Theorem and_comm (X_ Y_ : T) :
          (AND X_ Y_) = (AND Y_ X_).
    """
    export, named = Export(), dict[str, Theorem]()
    for number, theorem in enumerate(theorems, 1):
        if not isinstance(theorem, Theorem):
            raise KindError(f"to_coq was given {theorem!r:.60}; give theorems, as in to_coq(*LAWS.values())")
        export.derive(theorem)
        law = None if theorem.hypotheses or theorem.relation != "=" else NAMES.get((theorem.lhs, theorem.rhs))
        named[law or f"theorem_{number}"] = theorem
    if export.terms.nodes.networks:
        export.theories.update(["decisions", "circuits", "networks"])
    over_reals = bool(export.theories & {"waiting", "networks"}) or any(t.relation != "=" for t in theorems)
    statements = [(_of_lives if over_reals else _of_times)(export, *item) for item in named.items()]
    theories = [*(_FOR_LIVES if over_reals else ()), *(name for name in _ON_DEMAND if name in export.theories)]
    return f"{library(theories)}\n{export.section(['', '(* The theorems. *)', '', *statements], over_reals=over_reals)}"


def _of_times(export: Export, name: str, theorem: Theorem) -> str:
    """An equation for any order of times: over named variables, unless it is too long to write out."""
    terms, proof = export.terms, export.derive(theorem)
    atoms = {node: terms.nodes.terms[node] for node in terms.atoms(theorem)}
    names = identifiers({n: term.name if isinstance(term, Component) else "opaque" for n, term in atoms.items()})
    claims = [*export.assumed(theorem), Relation(terms.add(theorem.lhs), False, terms.add(theorem.rhs))]
    if sum(terms.sizes[claim.left] + terms.sizes[claim.right] for claim in claims) > _READABLE:
        key = "".join(f"(* v {node}%N is {text} *)\n" for node, text in names.items())
        stated = " ->\n  ".join(map(terms.stated, claims))
        return f"{key}Theorem {name} (v : N -> T) :\n  {stated}.\nProof. exact ({proof} v). Qed.\n"
    stated = " ->\n  ".join(
        claim.between(terms.in_full(terms.nodes, claim.left, names), terms.in_full(terms.nodes, claim.right, names))
        for claim in claims
    )
    bound = f" ({' '.join(names.values())} : T)" if names else ""
    return f"Theorem {name}{bound} :\n  {stated}.\nProof. exact ({proof} {valuation(names, 'ALWAYS')}). Qed.\n"


def _of_lives(export: Export, name: str, theorem: Theorem) -> str:
    """A theorem for random lives on any space, and after an order its corollary."""
    terms, assumed, is_order = export.terms, export.assumed(theorem), theorem.relation != "="
    left, right = terms.add(theorem.lhs), terms.add(theorem.rhs)
    shown = [left, right, *(node for claim in assumed for node in (claim.left, claim.right))]
    blocks = CoqBlocks(terms.nodes, {}, (), unnamed=shown, number=dormancy)
    sides = ["better", "worse"] if is_order else ["one", "other"]
    premises = [*blocks.lets(), *(f"let {side} := {blocks.shown(node)} in" for side, node in zip(sides, shown))]
    for claim in assumed:
        x, y = blocks.shown(claim.left), blocks.shown(claim.right)
        premises.append(f"fails_before {x} {y} ->" if claim.earlier else f"{x} = {y} ->")
    labels = [claim.label for claim in assumed]
    intros = f"intros {' '.join([*blocks.bound, *sides, *labels])}."
    given = [
        f"(carried earlier same{c.left} same{c.right} ({c.label} w))"
        if c.earlier
        else f"(carried eq same{c.left} same{c.right} (equal_f {c.label} w))"
        for c in assumed
    ]
    step, back = " ".join([export.derive(theorem), "v", *given]), f"(eq_sym same{left}) (eq_sym same{right})"
    proof = [
        intros,
        *blocks.eliminations(name),
        "intros w." if is_order else "extensionality w.",
        *at_an_outcome(export, blocks, shown),
        f"exact (carried (fun x y => no_later y x = true) {back} (by_absorption {terms.references[left]} "
        f"{terms.references[right]} ({step})))."
        if is_order
        else f"exact (carried eq {back} ({step})).",
    ]

    def stated(head: str, conclusion: str, steps: Sequence[str]) -> list[str]:
        head = wrapped(f"{head} {blocks.binders()} :", 0)
        return [*blocks.key(), head, *map(wrapped, [*premises, conclusion]), "Proof.", *map(wrapped, steps), "Qed.\n"]

    lines = stated(f"Theorem {name}", "outlasts better worse." if is_order else "one = other.", proof)
    if is_order:
        use = (
            f"exact (outlasts_reliability better worse ({' '.join([name, 'space', *blocks.parts.values(), *labels])}))."
        )
        lines += stated(f"Corollary {name}_reliability", "forall t, Rel worse t <= Rel better t.", [intros, use])
    return "\n".join([*blocks.elimination_checks(name), *lines])


def at_an_outcome(export: Export, blocks: CoqBlocks, roots: Sequence[int]) -> list[str]:
    """The steps that name the parts' times `v`, and add `same7` for root 7: that its life at `w` is its term's time.

    Coq would take two terms as trees to compare them, so each shared piece gets such an equation too.
    """
    terms, nodes = export.terms, export.terms.nodes
    below = nodes.below(roots)
    uses = Counter(operand for node in below for operand in nodes.operands[node])
    steps = [f"pose (v := {valuation({node: f'{part} w' for node, part in blocks.parts.items()}, 'ALWAYS')})."]
    proofs: dict[int, str] = {}
    for node in below:
        term, time = nodes.terms[node], terms.references[node]
        if operands := nodes.operands[node]:
            proofs[node] = export.operator_congruence(term, [proofs[operand] for operand in operands])
        else:
            proofs[node] = (
                f"(eq_refl {time})" if isinstance(term, Constant) else f"(eq_refl ({blocks.name(node)} w) : _ = {time})"
            )
        if node in roots or (operands and uses[node] > 1):
            steps.append(f"pose proof ({proofs[node]} : ({blocks.name(node)})%life w = {time}) as same{node}.")
            proofs[node] = f"same{node}"
    return steps
