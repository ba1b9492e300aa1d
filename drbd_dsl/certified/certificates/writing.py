"""The text of a certificate after the library: lemmas on numbers, and last the bounds on a chance at a time."""

import math
from fractions import Fraction

from drbd_dsl.certified.certificates.figures import BoundedIntegral, Figures
from drbd_dsl.certified.certificates.intervals import ONE, Interval
from drbd_dsl.certified.certificates.laws import aged_bits, cdf_of
from drbd_dsl.certified.certificates.setting import Setting
from drbd_dsl.certified.certificates.stretches import Stretch
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.proof.identifiers import rational, real
from drbd_dsl.proof.probability.decomposition import OrderedPair, Source
from drbd_dsl.proof.probability.gates import wrapped

_GUARD_BITS = 24
"""Beyond the bits of a result, for what rounding and cancellation lose on the way to it."""

_LEAST_DEGREE = 6
"""Of Interval's Taylor polynomials. One degree for each digit was the quickest on exponential and Weibull spares."""


class Writer:
    """Lemmas are named by the number of their source: `bounds3` holds the bounds that `within3` proves."""

    def __init__(self, setting: Setting, t: Fraction, figures: Figures, *, of_failure: bool) -> None:
        self._setting, self._script, self._model, self._cdfs = setting, setting.script, setting.model, setting.cdfs
        self._figures, self._t, self._time, self._of_failure = figures, t, real(t), of_failure
        self.result, self._sources = figures.result, setting.sources
        self._bits = bits_for(figures.places) + _GUARD_BITS
        first_alike: dict[object, int] = {}
        self._numbers = {s: first_alike.setdefault(self._likeness(s), n) for n, s in enumerate(self._sources)}

    def statement(self) -> str:
        name, event = ("unreliability", "! works") if self._of_failure else ("reliability", "works")
        return self._setting.statement(f"{name}_bounds", _between(f"P ({event} system {self._time})", self.result))

    def text(self) -> str:
        lemmas = [self._source_lemmas(self._sources[n], n) for n in dict.fromkeys(self._numbers.values())]
        sections = [*self._setting.definitions(), *lemmas, self._enclosure_lemma(), self.statement(), self._proof()]
        return "\n".join(sections)

    def _likeness(self, source: Source) -> object:
        """Sources that agree in this have the same chances, and share their lemmas."""
        if isinstance(source, OrderedPair):
            return self._cdfs[source.main], self._cdfs[source.second], source.dormancy
        return self._cdfs[source]

    def _source_lemmas(self, source: Source, number: int) -> str:
        bounds = "; ".join(f"({rational(b.low)}, {rational(b.high)})" for b in self._figures.chances[source])
        lines = [wrapped(f"Definition bounds{number} : list (Q * Q) := [{bounds}].", 0)]
        tactic = f"bound_chances {self._bits}%positive"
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
            given, failing, tactic = self._single(source, tactic)
            chances = f"[1 - {failing}]"
        lines.append(wrapped(f"Lemma within{number}{given} : List.Forall2 within bounds{number} {chances}.", 0))
        return "\n".join([*lines, wrapped(f"Proof. unfold bounds{number}. {tactic}. Qed.", 0), ""])

    def _single(self, node: int, tactic: str) -> tuple[str, str, str]:
        """What the lemma of one life is given, its chance of having failed, and the proof."""
        setting, box, time = self._setting, self._setting.box, self._time
        failing = f"{self._cdfs[node].text} {time}"
        if node in setting.sequences:
            return (
                "",
                failing,
                f"bound_chain {self._bits + setting.sequences[node].reliability.lost_bits(self._t)}%positive",
            )
        if group := setting.groups.get(node):
            best, worst = group.best.reliability, group.worst.reliability
            tactic = f"bound_chain {self._bits + max(best.lost_bits(self._t), worst.lost_bits(self._t))}%positive"
            if not group.is_ranged:
                return "", failing, tactic
            given = f" {{x}} (Between : (Chain {best} {time} <= x <= Chain {worst} {time}) /\\ x <= 1)"
            return given, "x", f"bound_between Between ltac:({tactic})"
        if not box.is_ranged(part := setting.parts[node]):
            return "", failing, f"bound_chances {self._bits + aged_bits(part.lifetime)}%positive"
        worst_law, best_law = (f"{cdf.text} {time}" for law in box.corners(part, self._t) if (cdf := cdf_of(law)))
        given = box.variables.replace("(", "{").replace(")", "}") + "".join(
            f" ({n} : {p})" for n, p in box.premises.items()
        )
        between = f"assert (Between : ({best_law} <= {failing} <= {worst_law}) /\\ {failing} <= 1)"
        return given, failing, f"{between} by in_box {box.bits}%positive. bound_between Between ltac:({tactic})"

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
        result = ONE - self.result if self._of_failure else self.result
        bounds = "; ".join(f"bounds{self._numbers[source]}" for source in self._sources)
        check = f"{self._bits} [{bounds}] formula{self._model.root} {rational(result.low)} {rational(result.high)}"
        head = wrapped(f"Lemma enclosure : Enclosures.encloses {check} = true.", 0)
        return f"{head}\nProof. vm_cast_no_check (eq_refl true). Qed.\n"

    def _proof(self) -> str:
        script, model = self._script, self._model
        steps = [
            f"assert (T : 0 <= {self._time}) by (clear; lra).",
            *(step for pair in model.levels[model.root].pairs for step in self._pair_steps(pair)),
        ]
        bounded = "; ".join(f"Build_bounded {self._within(source)}" for source in self._sources)
        chance = script.chance(model.root, self._time, [self._source(source) for source in self._sources])
        steps += [
            f"pose proof {chance} as Chance.",
            f"generalize (by_enclosure [{bounded}] Chance enclosure eq_refl eq_refl).",
        ]
        if self._of_failure:
            steps.append("rewrite (P_complement _ (determined_additive _ Independent _) _ (proj1 Chance)).")
        return self._setting.proof([*steps, f"generalize (P (works system {self._time})). clear. intros. lra."])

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
            group, part, box = self._setting.groups.get(source), self._setting.parts.get(source), self._setting.box
            if group and group.is_ranged:
                return f"(within{number} (between{source} _ T))"
            return (
                f"(within{number} {' '.join(box.premises)})"
                if part is not None and box.is_ranged(part)
                else f"within{number}"
            )
        name = f"{source.main}_{source.second}"
        return f"(within{number} (serving{number} serving{name}) (waiting{number} waiting{name}))"


def _between(value: str, bounds: Interval) -> str:
    return f"{real(bounds.low)} <= {value} <= {real(bounds.high)}"


def _log2(number: Fraction) -> int:
    """Rounded down."""
    return math.floor(math.log2(number.numerator) - math.log2(number.denominator))
