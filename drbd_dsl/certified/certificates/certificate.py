"""`certify`, and what it returns."""

import os
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.arguments import checked_digits, checked_limits, checked_time
from drbd_dsl.certified.certificates.checking import Verdict, verdict_on
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.measures.asked import Of, question_for
from drbd_dsl.measures.reliability import reliability
from drbd_dsl.numerics.exact import Number, fraction_of, text
from drbd_dsl.numerics.value import MAX_DIGITS, make_value
from drbd_dsl.writing import path_name, write_file

Ranges: TypeAlias = Mapping[Parameter, tuple[Number, Number]] | Mapping[str, tuple[Number, Number]]

_QUESTIONS = ("reliability", "unreliability", "mttf")


class Bound(Fraction):
    """An exact fraction that prints as the decimal that it is, and that mpmath's numbers can be compared with."""

    __slots__ = ()

    def __str__(self) -> str:
        return text(self)

    __repr__ = __str__

    @property
    def _mpf_(self) -> tuple[int, int, int, int]:
        """What mpmath reads: the number to more digits than any result has."""
        return make_value(mpq(self.numerator, self.denominator), digits=MAX_DIGITS, error=0, method="")._mpf_


@attrs.frozen(repr=False)
class Certificate:
    """A Coq file that proves `low <= answer <= high`. Get one from `certify`. It counts once Coq accepts it.

    Attributes:
        low: The lower bound, as a `Fraction` that prints as a decimal.
        high: The upper bound.
        statement: The last theorem of the file, without its proof. It is all that a reader has to check.
        coq: The whole file.

    Example:
        >>> certificate = certify(Component("pump", Exponential("0.001")), 1000, digits=4)
        >>> print(certificate.statement)
        Theorem reliability_bounds (space : Space) (pump_ : life space) :
          independent [pump_] ->
          has_cdf pump_ (Exponential 0.001) ->
          let system := (pump_)%life in
          0.367879 <= P (works system 1000) <= 0.36788.
    """

    low: Fraction
    high: Fraction
    statement: str
    coq: str

    def check(self) -> Verdict:
        """Run `coqc` on the file. That takes from some seconds to some minutes.

        Returns:
            Coq's verdict, which is true only if it accepts the proof. It prints in words, with Coq's reason if not.

        Raises:
            UnsupportedError: If Coq, Coquelicot or Interval is missing. It says how to install them.

        Example:
            >>> print(certify(Component("pump", Exponential("0.001")), 1000).check())  # doctest: +SKIP
            Coq accepts the certificate.
        """
        return verdict_on(self.coq)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the file, whole or not at all.

        Args:
            path: `coqc` needs a name of letters, digits and underscores that starts with a letter and ends in `.v`.
            overwrite: Whether to replace a file that is there.

        Raises:
            ModelError: If the file exists or can't be written.

        Example:
            >>> certify(Component("pump", Exponential("0.001")), 1000).save("Pump.v")
        """
        write_file(path_name(path), self.coq, overwrite=overwrite)

    def __repr__(self) -> str:
        name = next((name for name in _QUESTIONS if f"\nTheorem {name}_bounds" in f"\n{self.statement}"), "it")
        return f"<Certificate that {self.low} <= {name} <= {self.high}>"


def certify(
    block: Block,
    t: Number | None = None,
    *,
    of: Of = reliability,
    ranges: Ranges | None = None,
    digits: int = 10,
    limits: Limits = DEFAULT_LIMITS,
) -> Certificate:
    """Bounds on a reliability, an unreliability or a mean life, with a proof from the axioms of probability for Coq.

    It covers static diagrams with shared parts, votes and networks. Within them it covers single spares and temporal
    operators over two independent lives, and any spares, pools, switches, loads and orders of exponential parts.
    Writing the file needs no Coq. Checking it needs Coq with Coquelicot and Interval, and trusts none of this Python.

    Args:
        block: The model. Each part needs a built-in lifetime.
        t: The time. Leave it out for `mttf`.
        of: `reliability`, `unreliability`, or for exponential, Erlang and Bernoulli parts `mttf`.
        ranges: `(low, high)` for some parameters of the parts' laws, by `Parameter` or by name. The bounds on a chance
            then hold for all values in those ranges. For a static diagram they are reached, if one corner of the box
            is the worst for all parts and another the best.
        digits: How close the bounds are: `high - low <= low / 10**digits`. For a chance of 0, `high` is at most
            `10**-digits`. With `ranges`, it is how many digits each bound has.
        limits: Bounds on the work. Whatever they are, a decision diagram may have at most 100,000 nodes, and a Markov
            chain 2,000 states.

    Returns:
        The bounds and the text of the file.

    Raises:
        UnsupportedError: For repair, or a construct or a law that the Coq library doesn't cover. It names the parts.
        PrecisionError: If Coq would need too many digits.
        ModelError: If a part has no lifetime, or an argument makes no sense.

    Example:
        >>> pump, spare = (Component(name, Weibull(shape=2, scale=1000)) for name in ("pump", "spare"))
        >>> certify(warm_spare(pump, spare, dormancy="0.3"), 1000, digits=6)
        <Certificate that 0.8... <= reliability <= 0.8...>
        >>> valve = Component("valve", Exponential(Parameter("rate", "1e-9")))
        >>> certify(valve, 1, of=unreliability, ranges={"rate": ("1e-9", "2e-9")}, digits=2)
        <Certificate that 9.999e-10 <= unreliability <= 2e-9>
    """
    from drbd_dsl.certified.certificates.figures import Figures
    from drbd_dsl.certified.certificates.means import MeanWriter
    from drbd_dsl.certified.certificates.ranges import Box
    from drbd_dsl.certified.certificates.setting import Setting
    from drbd_dsl.certified.certificates.writing import Writer
    from drbd_dsl.proof.probability.library import AS_NEEDED, FOR_CERTIFICATES, library

    as_block(block, "the model (which comes before the time)")
    question, digits, limits = question_for(of, t).name, checked_digits(digits), checked_limits(limits)
    if question not in _QUESTIONS:
        raise UnsupportedError(f"certify has no theorem for {question}; give of= one of {', '.join(_QUESTIONS)}")
    time = None if t is None else fraction_of(checked_time(block, t))
    box = Box(block, ranges, digits)
    if time is None and box.premises:
        raise UnsupportedError("certify has no theorem for the mttf over ranges; certify it at one value at a time")
    setting, of_failure = Setting(box, question, limits), question == "unreliability"
    writer: Writer | MeanWriter
    if time is None:
        writer = MeanWriter(setting, digits)
    else:
        writer = Writer(
            setting, time, Figures(setting, time, digits, limits, of_failure=of_failure), of_failure=of_failure
        )
    needed = {
        "spare_sequences": setting.sequences or setting.groups or time is None,
        "means": time is None,
        "corners": box.premises,
        **dict.fromkeys(("races", "machines", "markov"), setting.groups),
        "boxes": any(group.is_ranged for group in setting.groups.values()),
    }
    coq = f"{library([*FOR_CERTIFICATES, *(theory for theory in AS_NEEDED if needed[theory])])}\n{writer.text()}"
    return Certificate(Bound(writer.result.low), Bound(writer.result.high), writer.statement(), coq)
