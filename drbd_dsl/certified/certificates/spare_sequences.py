"""Sequences of exponential spares. `theories/spare_sequences.v` checks their closed form one spare at a time."""

from drbd_dsl.algebra.terms import Component
from drbd_dsl.certified.certificates.laws import Cdf
from drbd_dsl.certified.certificates.sums import Sum
from drbd_dsl.engine.limits import Limits
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.proof.identifiers import is_short, rational, real
from drbd_dsl.proof.probability.decomposition import Decomposition, SpareSequence
from drbd_dsl.proof.probability.script import Script
from drbd_dsl.symbolic.exponentials import terms_of

MAX_SPARES = 30
"""Coq adds exact fractions slowly, and their digits grow with each spare."""

_MAX_BITS = 40_000
"""Of all the fractions in a closed form. With unlike warm spares its terms double at each: this allows about six."""


class ClosedSequence:
    """The closed form of a sequence up to each of its spares. Raises `UnsupportedError` if it is too long for Coq."""

    def __init__(self, model: Decomposition, sequence: SpareSequence, limits: Limits) -> None:
        self._model, self._sequence = model, sequence
        parts = model.components(sequence.links[-1].node)
        if len(sequence.links) > MAX_SPARES:
            model.refuse(parts, f"a sequence may have at most {MAX_SPARES} spares")
        self._sums: list[Sum] = []
        for link in sequence.links:
            self._sums.append(Sum(terms := terms_of(model.nodes.terms[link.node], limits, "use enclose")))
            sizes = [(n.numerator * n.denominator).bit_length() for c, _, rate in terms for n in (c, rate)]
            if sum(sizes) > _MAX_BITS or not all(is_short(c) for c, _, _ in terms):
                model.refuse(parts, "the closed form of their sequence is too long for Coq")
        self.reliability = self._sums[-1]
        self.cdf = Cdf(f"(Chain {self.reliability})", is_elementary=False)

    def proof(self, script: Script) -> list[str]:
        """The steps that go from the `life` of each part to that of the sequence."""
        first, links = self._sequence
        steps = []
        main = f"(chain_start {self._rate(first)} life{first} ltac:(clear; lra))"
        for position, (node, spare, dormancy) in enumerate(links):
            numbers = f"{real(dormancy)} {self._rate(spare)} {rational(dormancy)} {self._sums[position]}"
            checks = "eq_refl ltac:(clear; lra) ltac:(clear; vm_compute; reflexivity)"
            proof = f"chain_step Independent {script.bits(node)} {numbers} {main} life{spare} {checks}"
            steps.append(f"pose proof ({proof}) as chain{node}.")
            main = f"chain{node}"
        return [*steps, script.life(links[-1].node, self.cdf.text, main)]

    def _rate(self, node: int) -> str:
        part = self._model.nodes.terms[node]
        assert isinstance(part, Component)
        assert isinstance(part.lifetime, Exponential)
        return rational(part.lifetime.rate)
