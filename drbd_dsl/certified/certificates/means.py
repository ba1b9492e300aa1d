"""The certificate of a mean life. `theories/means.v` multiplies out the closed form, and integrates each term."""

import math
from fractions import Fraction

from drbd_dsl.certified.certificates.figures import rounded
from drbd_dsl.certified.certificates.intervals import Interval, step_value
from drbd_dsl.certified.certificates.laws import survival_terms
from drbd_dsl.certified.certificates.setting import Setting
from drbd_dsl.certified.certificates.stretches import power_of_ten_below
from drbd_dsl.certified.certificates.sums import Sum
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.proof.identifiers import rational, real
from drbd_dsl.proof.probability.conditioning import Kind
from drbd_dsl.proof.probability.gates import wrapped

_MAX_COMPARISONS = 15_000_000
"""Coq gathers like terms by comparing each new one with all that it has. This many take it about a minute."""

_GUARD_DIGITS = 10


class MeanWriter:
    """Raises `UnsupportedError` unless each source has a closed form, and their product is short and decays."""

    def __init__(self, setting: Setting, digits: int) -> None:
        self._setting, model = setting, setting.model
        self._forms = {node: group.best.reliability for node, group in setting.groups.items()}
        self._forms |= {node: sequence.reliability for node, sequence in setting.sequences.items()}
        self._parts = [node for node in setting.sources if isinstance(node, int) and node not in self._forms]
        found = {node: survival_terms(setting.parts[node].lifetime) for node in self._parts}
        if others := [setting.parts[node] for node, terms in found.items() if terms is None]:
            model.refuse(others, "a mean needs exponential, Erlang or Bernoulli parts")
        self._forms |= {node: terms for node, terms in found.items() if terms is not None}
        terms = self._closed_form().terms
        if not all(term.rate for term in terms):
            raise UnsupportedError("the model may never fail, so its mean life is infinite; certify its reliability")
        areas = [c * math.factorial(power) / rate ** (power + 1) for c, power, rate in terms]
        mean = sum(areas, Fraction(0))
        self._bits = bits_for(digits + _GUARD_DIGITS) + int(sum(map(abs, areas)) / (mean or 1)).bit_length()
        margin = power_of_ten_below(mean) / 10 ** (digits + 3) if mean else 0
        self.result = rounded(Interval.around(mean, margin), digits)

    def _closed_form(self) -> Sum:
        formula, comparisons = self._setting.script.formulas[self._setting.model.root], 0
        values: dict[int, Sum] = {}
        for number, step in formula.steps.items():
            own = [self._forms[step.source]] if isinstance(step.source, int) else []
            operands = [values[n] for n in step.operands]
            sizes = [len(operand.terms) + (step.kind is not Kind.BOTH) for operand in operands]
            products = sizes[0] * sum(sizes[1:]) if sizes else 0
            if products < _MAX_COMPARISONS / 100:
                values[number] = step_value(step.kind, own, operands, Sum(), Sum.constant(1))
            comparisons += products * (len(values[number].terms) if number in values else products)
            if comparisons > _MAX_COMPARISONS:
                raise UnsupportedError("the closed form has too many terms for Coq; mttf itself needs no proof")
        return values[formula.result]

    def statement(self) -> str:
        low, high = real(self.result.low), real(self.result.high)
        return self._setting.statement("mttf_bounds", f"exists mean, has_mean system mean /\\ {low} <= mean <= {high}")

    def text(self) -> str:
        setting, root = self._setting, self._setting.model.root
        nodes = [node for node in setting.sources if isinstance(node, int)]
        forms, ends = "; ".join(str(self._forms[n]) for n in nodes), map(rational, (self.result.low, self.result.high))
        lemma = f"Lemma enclosure : Means.encloses {self._bits} [{forms}] formula{root} {' '.join(ends)} = true."
        steps = []
        for node in self._parts:
            rate = rational(next((term.rate for term in self._forms[node].terms), Fraction(0)))
            same = f"ltac:(clear; has_rate (Q2R {rate}))"
            steps.append(f"pose proof (lasts_with (G := Chain {self._forms[node]}) life{node} {same}) as closed{node}.")
        sources = [f"by_law t T {'closed' if node in self._parts else 'life'}{node}" for node in nodes]
        chance = setting.script.chance(root, "t", sources)
        steps += [
            f"destruct (Means.by_closed_form system enclosure (fun t (T : 0 <= t) => {chance}))",
            "as (mean & Mean & Bounds).",
            "exists mean. split; [exact Mean | clear - Bounds; lra].",
        ]
        check = "Proof. vm_cast_no_check (eq_refl true). Qed.\n"
        return "\n".join([*setting.definitions(), wrapped(lemma, 0), check, self.statement(), setting.proof(steps)])
