"""`Calc`: a chain of equations and orders, as with `calc` in Lean."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NoReturn, Self

from drbd_dsl.algebra.terms import Block, Operator, Term, as_block, fold, rebuild
from drbd_dsl.errors import DrbdError, KindError, ModelError
from drbd_dsl.proof.counterexample import Claim, shortened
from drbd_dsl.proof.hypotheses import Hypothesis, as_hypotheses
from drbd_dsl.proof.kernel import Comparison, Theorem, absorption, order, refl, symm, trans
from drbd_dsl.proof.laws import LAWS
from drbd_dsl.proof.proving import check_sound, settle
from drbd_dsl.proof.rewriting import blocks_of, match, open_operands, parts_of, rewritten, specialised
from drbd_dsl.proof.runs import lemma
from drbd_dsl.proof.simplifying import simp


class Calc:
    """A chain of equations and orders: start from a block, take steps, and end with `qed`.

    Each step returns this `Calc`. One that fails changes nothing. Once a step is an order, so is the whole.

    Args:
        start: The block to start from.
        assuming: A hypothesis, or a list of them, that every step may use.

    Raises:
        ModelError: If the hypotheses contradict each other, or a step doesn't fit. The message gives its number.

    Example:
        >>> X, Y, Z = variables("X Y Z")
        >>> Calc(X * (Y + Z)).rw("and_or_distrib").eq(X * Z + X * Y).qed()
        ⊢ X * (Y + Z) = X * Z + X * Y
        >>> Calc(cold_spare(X, Y)).eq(cold_spare(Y, X)).outlasts(Y).qed()
        ⊢ cold_spare(X, Y) ≥ Y
    """

    def __init__(self, start: Block, *, assuming: Hypothesis | Iterable[Hypothesis] = ()) -> None:
        given = as_hypotheses(assuming)
        check_sound([as_block(start, "the start of Calc")], given)
        self._so_far = refl(start, given)
        self._steps = 0

    def __repr__(self) -> str:
        return f"Calc: {self._so_far}"

    def eq(self, block: Block) -> Self:
        """Step to `block`. Raises what `prove` raises if that isn't equal to where the last step led."""
        return self._step_to("=", block)

    def outlasts(self, block: Block) -> Self:
        """Step down to `block`. Raises what `outlasts` raises if where the last step led may fail before it."""
        return self._step_to("≥", block)

    def simp(self) -> Self:
        """Step to what `simp` makes of where the last step led."""
        return self._take(simp(self._so_far.rhs))

    def rw(self, theorem: Theorem | str, *, reverse: bool = False, where: Mapping[str, Block] | None = None) -> Self:
        """Rewrite by a theorem or the name of a law, from left to right unless `reverse`.

        The first match, outermost and then leftmost, gives values to the theorem's variables, and is replaced wherever
        it occurs. `where` fixes some values beforehand. The theorem's hypotheses join those of the calculation.
        An order steps down, so it can't be reversed, and fails where a part that lasts longer may harm the whole.
        """
        if isinstance(theorem, str):
            if theorem not in LAWS:
                self._fail(f"there is no law named {theorem!r}; the laws are {', '.join(LAWS)}")
            theorem = LAWS[theorem]
        if not isinstance(theorem, Theorem):
            raise KindError(f"rw was given {theorem!r:.60}; give a Theorem, or the name of one of the LAWS")
        if reverse and theorem.relation == "≥":
            self._fail(f"{shortened(str(theorem))} is an order, which can't be reversed; start from the better design")
        rule = symm(theorem) if reverse else theorem
        parts = parts_of(*blocks_of(rule))
        if not isinstance(where, Mapping | None) or not set(where or ()) <= set(parts):
            self._fail(f"where is {where!r:.60}; give blocks by name, for some of {', '.join(parts)}")
        fixed: dict[Block, Block] = {parts[n]: as_block(x, f'"{n}" in where') for n, x in (where or {}).items()}
        current = self._so_far.rhs

        def first_match(term: Term, below: list[dict[Block, Block] | None]) -> dict[Block, Block] | None:
            return next((found for found in (match(rule.lhs, term, fixed), *below) if found is not None), None)

        values = fold(current, first_match, open_operands)
        if values is None:
            self._fail(f"nothing in it matches the left side of {shortened(str(rule))}")
        for name, part in parts.items():
            if part not in values and part.lifetime is None and any(v != x for v, x in values.items()):
                self._fail(f'matching {rule} gives no value to "{name}"; give one, as in where={{"{name}": block}}')
        step = specialised(rule, values)

        def replaced(term: Term, operands: list[Block]) -> Block:
            return step.rhs if term == step.lhs else rebuild(term, operands) if operands else term

        if step.relation == "≥":
            lower = fold(current, replaced, open_operands)
            return self._take(step) if current == step.lhs else self._step_to("≥", lower, [absorption(step)])

        def visit(term: Term, operands: list[Theorem]) -> Theorem:
            return step if term == step.lhs else rewritten(term, operands)

        return self._take(fold(current, visit, open_operands))

    def qed(self) -> Theorem:
        """The theorem that the start equals, or outlasts, where the last step led."""
        return self._so_far

    def _step_to(self, relation: Comparison, block: Block, facts: Sequence[Theorem] = ()) -> Self:
        try:
            claim = Claim(self._so_far.rhs, relation, as_block(block, "the right side"), self._so_far.hypotheses)
            step = settle(claim, facts)
        except DrbdError as error:
            error.add_note(f"This is step {self._steps + 1} of the calculation.")
            raise
        return self._take(step)

    def _take(self, step: Theorem) -> Self:
        theorem = _chained(self._so_far, step)
        try:
            check_sound([theorem.lhs, theorem.rhs], theorem.hypotheses)
        except ModelError as error:
            self._fail(f"it would lead to {shortened(str(step.rhs))}, but {error}")
        self._so_far = theorem
        self._steps += 1
        return self

    def _fail(self, why: str) -> NoReturn:
        raise ModelError(f"step {self._steps + 1} fails on {shortened(str(self._so_far.rhs))}: {why}") from None


def _chained(first: Theorem, second: Theorem) -> Theorem:
    """From `a ≥ b` and `b ≥ c`, `a ≥ c`. Either may be an equation, and if both are, so is the result."""
    if first.relation == second.relation == "=":
        return trans(first, second)
    absorbed = [
        absorption(step) if step.relation == "≥" else lemma(Operator.OR, "same", [step.lhs, step.rhs], step)
        for step in (first, second)
    ]
    return order(lemma(Operator.OR, "through", [first.lhs, first.rhs, second.rhs], *absorbed))
