"""`certify`, and what it returns."""

import os
from fractions import Fraction

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_digits, checked_limits, checked_time
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.numerics.exact import Number, fraction_of, text
from drbd_dsl.numerics.value import MAX_DIGITS, make_value
from drbd_dsl.writing import path_name, write_file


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
    """A Coq file that proves `low <= reliability <= high`. Get one from `certify`. It counts once `coqc` accepts it.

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
        return f"<Certificate that {self.low} <= reliability <= {self.high}>"


def certify(block: Block, t: Number, *, digits: int = 10, limits: Limits = DEFAULT_LIMITS) -> Certificate:
    """Bounds on the reliability at t, with a proof from the axioms of probability that Coq can check.

    It covers static diagrams with shared parts, votes and networks, and within them single spares with a `dormancy`,
    sequences of exponential spares, and temporal operators over two independent lives. Writing the file needs no Coq.
    Checking it needs Coq with Coquelicot and Interval, and runs none of this package's Python.

    Args:
        block: The model. Each part needs a built-in lifetime.
        t: The time.
        digits: How close the bounds are: `high - low <= low / 10**digits`. For a reliability of 0, `high` is at most
            `10**-digits`.
        limits: Bounds on the work. Whatever `nodes` is, a decision diagram may have at most 100,000.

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
    """
    from drbd_dsl.certified.certificates.figures import Figures
    from drbd_dsl.certified.certificates.operands import block_cdf, part_cdfs
    from drbd_dsl.certified.certificates.spare_sequences import ClosedSequence
    from drbd_dsl.certified.certificates.writing import Writer
    from drbd_dsl.proof.probability.decomposition import Decomposition
    from drbd_dsl.proof.probability.library import FOR_CERTIFICATES, FOR_SEQUENCES, library
    from drbd_dsl.proof.probability.script import Script

    time, digits, limits = fraction_of(checked_time(block, t)), checked_digits(digits), checked_limits(limits)
    model = Decomposition(block, "certify", with_sequences=True)
    graph_of(block, keep_networks=True).require_lifetimes()
    cdfs = part_cdfs(model)
    sequences = {node: ClosedSequence(model, sequence, limits) for node, sequence in model.sequences.items()}
    cdfs |= {node: sequence.cdf for node, sequence in sequences.items()}
    script = Script(model, limits.nodes, {model.root: "system"})
    for root in model.levels.keys() - {model.root}:
        cdfs[root] = block_cdf(script, root, cdfs)
    figures = Figures(script, cdfs, time, digits, limits)
    writer = Writer(script, cdfs, sequences, time, figures)
    coq = f"{library(FOR_SEQUENCES if sequences else FOR_CERTIFICATES)}\n{writer.text()}"
    return Certificate(Bound(figures.result.low), Bound(figures.result.high), writer.statement(), coq)
