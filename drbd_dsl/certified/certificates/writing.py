"""The text of a certificate after the library: lemmas on numbers, and last the theorem `reliability_bounds`."""

import math
from collections.abc import Mapping
from fractions import Fraction

from drbd_dsl.certified.certificates.figures import BoundedIntegral, Figures
from drbd_dsl.certified.certificates.intervals import Interval
from drbd_dsl.certified.certificates.laws import Cdf
from drbd_dsl.certified.certificates.spare_sequences import ClosedSequence
from drbd_dsl.certified.certificates.stretches import Stretch
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.proof.identifiers import rational, real
from drbd_dsl.proof.probability.blocks import wrapped
from drbd_dsl.proof.probability.decomposition import OrderedPair, Source
from drbd_dsl.proof.probability.script import Script

_GUARD_BITS = 24
"""Beyond the bits of a result, for what rounding and cancellation lose on the way to it."""

_LEAST_DEGREE = 6
"""Of Interval's Taylor polynomials. One degree for each digit was the quickest on exponential and Weibull spares."""


class Writer:
    """Lemmas are named by the number of their source: `bounds3` holds the bounds that `within3` proves."""

    def __init__(
        self,
        script: Script,
        cdfs: Mapping[int, Cdf],
        sequences: Mapping[int, ClosedSequence],
        t: Fraction,
        figures: Figures,
    ) -> None:
        self._script, self._model, self._cdfs, self._figures = script, script.model, cdfs, figures
        self._sequences, self._t, self._time = sequences, t, real(t)
        self._bits = bits_for(figures.places) + _GUARD_BITS
        self._sources = script.formulas[script.model.root].sources
        first_alike: dict[object, int] = {}
        self._numbers = {s: first_alike.setdefault(self._likeness(s), n) for n, s in enumerate(self._sources)}

    def statement(self) -> str:
        """All that a reader has to compare with the model."""
        blocks, result = self._script.blocks, self._figures.result
        lines = [
            f"independent {self._script.lives()} ->",
            *(f"has_cdf {blocks.parts[part]} {self._cdfs[part].text} ->" for part in self._model.parts),
            *blocks.lets(),
            f"{real(result.low)} <= P (works system {self._time}) <= {real(result.high)}.",
        ]
        head = wrapped(f"Theorem reliability_bounds {blocks.binders()} :", 0)
        return "\n".join([*blocks.key(), head, *map(wrapped, lines)])

    def text(self) -> str:
        lemmas = [self._source_lemmas(self._sources[n], n) for n in dict.fromkeys(self._numbers.values())]
        sections = [*self._script.definitions(), *lemmas, self._enclosure_lemma(), self.statement(), self._proof()]
        return "\n".join(sections)

    def _likeness(self, source: Source) -> object:
        """Sources that agree in this have the same chances, and share their lemmas."""
        if isinstance(source, OrderedPair):
            return self._cdfs[source.main], self._cdfs[source.second], source.dormancy
        return self._cdfs[source]

    def _source_lemmas(self, source: Source, number: int) -> str:
        bounds = "; ".join(f"({rational(b.low)}, {rational(b.high)})" for b in self._figures.chances[source])
        lines = [wrapped(f"Definition bounds{number} : list (Q * Q) := [{bounds}].", 0)]
        if isinstance(source, OrderedPair):
            main, second, speed = self._cdfs[source.main].text, self._cdfs[source.second].text, real(source.dormancy)
            serving, waiting = self._figures.integrals[source]
            lines += [
                self._integral_lemma(
                    f"serving{number}", main, f"(serving_kernel {second} {speed} {self._time})", serving
                ),
                self._integral_lemma(f"waiting{number}", main, f"(waiting_kernel {second} {speed})", waiting),
            ]
            given = f" {{s w}} (Serving : {_between('s', serving.bounds)}) (Waiting : {_between('w', waiting.bounds)})"
            chances = f"(chances_from {main} {second} {speed} {self._time} s w)"
        else:
            given, chances = "", f"[1 - {self._cdfs[source].text} {self._time}]"
        lines.append(wrapped(f"Lemma within{number}{given} : List.Forall2 within bounds{number} {chances}.", 0))
        sequence = self._sequences.get(source) if isinstance(source, int) else None
        tactic = (
            f"bound_chain {self._bits + sequence.lost_bits(self._t)}" if sequence else f"bound_chances {self._bits}"
        )
        return "\n".join([*lines, f"Proof. unfold bounds{number}. {tactic}%positive. Qed.\n"])

    def _integral_lemma(self, name: str, cdf: str, kernel: str, integral: BoundedIntegral) -> str:
        steps = [self._stretch_step(stretch, integral) for stretch in integral.stretches]
        value = f"integral {cdf} {kernel} 0 {self._time}"
        head = f"Lemma {name} (Boundable : boundable {cdf} {kernel} {self._time}) : {_between(value, integral.bounds)}."
        return "\n".join([wrapped(head, 0), "Proof.", *map(wrapped, [*steps, "add_stretches Boundable."]), "Qed."])

    def _stretch_step(self, stretch: Stretch, integral: BoundedIntegral) -> str:
        start, end, bounds, root = stretch
        span, bits = f"Boundable {real(start)} {real(end)}", _GUARD_BITS - _log2(integral.error)
        if bounds is None:  # its ends may agree in many digits
            return f"bound_short {span} {bits + (_log2(end / (end - start)) if end else 0)}%positive."
        claim = f"{real(bounds.low)} {real(bounds.high)} {bits}%positive {max(_LEAST_DEGREE, integral.digits)}%nat"
        if root is None:
            return f"bound_smooth {span} {claim}."
        return f"bound_graded {span} {real(root)} {'1' if root < start else '(-1)'} {claim}."

    def _enclosure_lemma(self) -> str:
        result, bounds = self._figures.result, "; ".join(f"bounds{self._numbers[source]}" for source in self._sources)
        check = f"{self._bits} [{bounds}] formula{self._model.root} {rational(result.low)} {rational(result.high)}"
        head = wrapped(f"Lemma enclosure : Enclosures.encloses {check} = true.", 0)
        return f"{head}\nProof. vm_cast_no_check (eq_refl true). Qed.\n"

    def _proof(self) -> str:
        script, model = self._script, self._model
        steps = [
            f"intros {' '.join(['Independent', *(f'law{part}' for part in model.parts), *script.blocks.bound])}.",
            script.opening(),
            *(script.life(n, self._cdfs[n].text, f"lasts_with {script.own_cdf(n)} law{n}") for n in model.parts),
            *(step for sequence in self._sequences.values() for step in sequence.proof(script)),
            *(self._block_life(root) for root in model.levels if root != model.root),
            f"assert (T : 0 <= {self._time}) by (clear; lra).",
            *(step for pair in model.levels[model.root].pairs for step in self._pair_steps(pair)),
        ]
        bounded = "; ".join(f"Build_bounded {self._within(source)}" for source in self._sources)
        chance = script.chance(model.root, self._time, [self._source(source) for source in self._sources])
        steps += [
            f"generalize (by_enclosure [{bounded}] {chance} enclosure eq_refl eq_refl).",
            f"generalize (P (works system {self._time})). clear. intros. lra.",
        ]
        return "\n".join(["Proof.", *map(wrapped, steps), "Qed.\n"])

    def _block_life(self, root: int) -> str:
        chance = self._script.chance(
            root, "t", [f"by_law t T life{part}" for part in self._script.formulas[root].sources]
        )
        cdf = self._cdfs[root].text
        proof = f"lasts_as _ _ {cdf} _ (fun t (T : 0 <= t) => {chance}) ltac:(clear; same_cdf)"
        return self._script.life(root, cdf, proof)

    def _pair_steps(self, pair: OrderedPair) -> list[str]:
        name, speed = f"{pair.main}_{pair.second}", real(pair.dormancy)
        return [
            f"assert (continuous{name} : continuous_cdf {self._cdfs[pair.second].text}) by (clear; continuous_law).",
            f"pose proof {self._script.pairing(pair, f'continuous{name}')} as pair{name}.",
            f"assert (dormancy{name} : 0 <= {speed} <= 1) by (clear; lra).",
            f"destruct (kernels_boundable {self._measuring(pair)}) as [serving{name} waiting{name}].",
        ]

    def _measuring(self, pair: OrderedPair) -> str:
        name = f"{pair.main}_{pair.second}"
        return f"Independent pair{name} {real(pair.dormancy)} {self._time} dormancy{name} T"

    def _source(self, source: Source) -> str:
        if not isinstance(source, OrderedPair):
            return f"by_law {self._time} T life{source}"
        measuring = self._measuring(source)
        return f"measured_order {measuring} eq_refl" if source.dormancy == 1 else f"measured_spare {measuring}"

    def _within(self, source: Source) -> str:
        number = self._numbers[source]
        if not isinstance(source, OrderedPair):
            return f"within{number}"
        name = f"{source.main}_{source.second}"
        return f"(within{number} (serving{number} serving{name}) (waiting{number} waiting{name}))"


def _between(value: str, bounds: Interval) -> str:
    return f"{real(bounds.low)} <= {value} <= {real(bounds.high)}"


def _log2(number: Fraction) -> int:
    """Rounded down."""
    return math.floor(math.log2(number.numerator) - math.log2(number.denominator))
