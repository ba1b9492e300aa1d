"""Choose the arithmetic for a question, estimate the error, and go round again until the digits are there."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl import progress
from drbd_dsl.engine.compile.modules import Occurrence, names_in
from drbd_dsl.engine.limits import Limits
from drbd_dsl.engine.program import Program, refusal
from drbd_dsl.engine.queries import FIRST_FAILURE, Query
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.engine.solvers.remainders import assumption
from drbd_dsl.engine.solvers.store import TableStore
from drbd_dsl.engine.solvers.strategies import Purpose
from drbd_dsl.engine.solvers.tabled.tabulator import TablesFailed
from drbd_dsl.errors import PrecisionError, TooLarge, UnsupportedError
from drbd_dsl.lifetimes.custom import require_digits
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Arithmetic, Array, Digits, Floats, log_exact, log_of
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.shortcuts import Shortcut

Compute: TypeAlias = Callable[[Accuracy, Array], Array]
"""The answers with these indices, in one pass. They are sums and products of probabilities, without units."""

HARDWARE_FLOATS = Shortcut("hardware floats")

_LN2, _LN10 = math.log(2), math.log(10)
_FIRST_MAGNITUDE = -6 * _LN10
"""The first pass takes the answer to be at least this. Most are, and a lower guess makes every integral finer."""
_FEW_PROBES = 20
"""More zeros than this in a curve have probably underflowed, and are not worth proving."""
_WORTH_A_PILOT = -13 * _LN10
"""Past this tolerance, repeating a deep pass for a wrong guess of the answer's size costs more than a pilot."""
_MAX_ROUNDS = 12
"""Each round mends all the shortfalls that it saw, so a question that goes on this long is not converging."""
_MAX_EXTRA_BITS = 4096
"""A true 0 cancels at any precision, so the search for its digits must stop somewhere."""
_LOG_MOST_MAGNIFIED = 30 * _LN10
"""A difference of integrals that is smaller still may be a true 0, which no tolerance resolves."""
_LOG_NOTHING = -690.0
"""About 1e-300. An error below it is of no interest to a question whose answers are floats."""
_LOG_RARE, _LOG_RARER, _LOG_RAREST = -50 * _LN10, -5 * _LN10, -220 * _LN10
"""The tables of a pool grow with the exponent of the answer, and nested integrals don't. The two cost about the same
at the first of these, plus the second for each link of a chain. At the third the tables would need MPFR."""
_TIERS = [(FLOAT64, 60 * _LN10, -240 * _LN10)]
"""Hardware floats, with the logarithms of the widest scale that they serve, and of what underflow may lose."""
if LONG_DOUBLE.bits > FLOAT64.bits:
    _TIERS.append((LONG_DOUBLE, 1000 * _LN10, -3900 * _LN10))


class Answers(NamedTuple):
    values: Array
    log_errors: Array
    """Logarithms of the absolute errors."""
    method: str

    def approx(self, index: int) -> Approx:
        return Approx.of(self.values[index], self.log_errors[index])


class CompiledModel:
    """A plan, compiled once for a query, which may then be put at any number of times."""

    def __init__(
        self,
        plan: Occurrence,
        digits: int,
        limits: Limits,
        like: "CompiledModel | None" = None,
        query: Query = FIRST_FAILURE,
    ) -> None:
        self.store: TableStore = like.store if like else TableStore()
        self.plan, self.digits, self.limits, self.query = plan, digits, limits, query
        self.program: Program = Program(plan.module, limits, digits, query=query, like=like.program if like else None)
        self._coarse = {module: own for module, own in self.program.own_traits.items() if own.digits is not None}
        self.most_digits = min([traits.digits or 0 for traits in self._coarse.values()], default=math.inf)
        """How many digits its laws have."""

    def require(self, working_digits: float) -> None:
        for module, traits in self._coarse.items():
            law, has = module.repaired.law if module.repaired else module.law or module.remainder, traits.digits or 0
            if int(working_digits) > has:
                require_digits(law, traits, self.digits)
                raise PrecisionError(
                    f"{law!r:.80} computes with floats and has {has} digits, of which this question loses "
                    f"{int(working_digits) - self.digits} or more; ask for fewer, or write the law with `mp`"
                )

    def like(self, plan: Occurrence) -> "CompiledModel":
        """Another plan, compiled for the same query, digits and limits. It shares all that is already worked out."""
        return CompiledModel(plan, self.digits, self.limits, self, self.query)

    def is_zero(self, compute: Compute, indices: Array) -> bool:
        """Whether every term of these answers is 0. A coarse pass can tell, if it neither underflows nor subtracts."""
        ar = Digits(63)
        with ar.active(), suppress(Unresolved, TablesFailed):
            return not compute(Accuracy(ar, 0, ar.number(1), bounding=True), indices).any() and not ar.underflowed()
        return False

    @cached_property
    def without_tables(self) -> Program | None:
        """What takes the place of `program` if its tables fail. None if it has none, or the limits allow no other."""
        with suppress(UnsupportedError):
            if self.program.tabulates:
                return Program(self.plan.module, self.limits, self.digits, Purpose.NUMBERS_WITHOUT_TABLES, self.query)
        return None

    @property
    def spare_digits(self) -> int:
        """How many digits more are worth spending on a difference that may well be 0."""
        program = self.program
        if self._coarse:
            return 0
        dimensions = max([solver.dimensions for solver in program.integrated], default=0)
        return 400 if not dimensions else 40 if dimensions == program.occurrences(program.integrated) == 1 else 12

    def solve(
        self,
        compute: Compute,
        size: int,
        times: tuple[mpq, mpq],
        *,
        digits: float = 0,
        negligible: float = -math.inf,
        integrates: bool = False,
    ) -> Answers:
        """Each answer to `digits`, or to an absolute error of exp(`negligible`).

        `times` are the least and the greatest positive time that `compute` reads, or 0. With `integrates` it has a
        quadrature of its own. It must look up `program` each time, since that may be replaced.
        """
        digits = digits or self.digits
        self.require(digits)

        def search() -> Answers:
            quadratures = self.program.occurrences(self.program.integrated) + integrates
            return _Search(self, compute, times, digits, negligible, quadratures).run(size)

        try:
            with progress.task("computing"):
                try:
                    return search()
                except TablesFailed:
                    if not self.without_tables:
                        raise
                self.program, self.without_tables = self.without_tables, None
                return search()
        except TooLarge as error:
            raise refusal(names_in([self.plan]), error) from None


@attrs.define
class _Need:
    """What the next pass must allow for. All but `tier` are logarithms."""

    rounding: float
    """The relative error of the answer, in units of the arithmetic's epsilon."""
    magnitude: float = _FIRST_MAGNITUDE
    tier: int = 0


class _Search:
    """The passes of one question. Sizes are held as natural logarithms, since an answer may be 1e-1000000.

    An answer v may be off by v·10⁻ᵈ/4, for d digits. Its estimated error is the sum of three parts:

    - Rounding, which gets half. Sums and products of positive numbers add up their relative errors, so n roundings of
      the size ε give v·ε·n. exp(−z) magnifies the error of z by z, and no factor that matters is far below v, so z is
      at most about |log v|: hence v·ε·n·(1 + |log v|). If the pass subtracted, the sum of the terms' sizes, from a
      *bounding* pass, takes the place of v.
    - Quadrature, which gets a quarter for each of two tolerances: one relative to the integral, and one relative to a
      *floor*, our guess of v, below which an integral needn't be resolved. Each is shared among all the integrals.
    - Underflow: the least number of the arithmetic, if anything may have fallen below it.

    A pass that falls short on one of these raises the `_Need` for the next: more bits, a lower floor, or a wider range.
    """

    def __init__(
        self,
        model: CompiledModel,
        compute: Compute,
        times: tuple[mpq, mpq],
        digits: float,
        negligible: float,
        count: int,
    ) -> None:
        program = self.program = model.program
        self._model, self.store = model, model.store
        self.compute, self.negligible, self.integrates = compute, negligible, count > 0
        self.is_deep = count > 1 or any(solver.dimensions > 1 for solver in program.integrated)
        """Whether a pass is dear, as it has several integrals."""
        read = [leaf.roundings for solver in program.integrated for leaf, _ in solver.inputs if not leaf.dynamic]
        self.noise = min(128, 8 + max(3, *(read or [program.roundings])))
        """The roundings in one value of an integrand. The tolerance must stay above them."""
        self.target = -digits * _LN10 - math.log(4)
        """The relative error that an answer may have."""
        self.count = math.log(max(1, count))
        """How many integrals share the tolerance."""
        self.tolerance = self.target - math.log(4) - self.count
        self.inherent = self.target - _LN2 if model.most_digits < math.inf else -math.inf
        """The relative error of laws that compute with floats."""
        self.least = max(traits.log_least for traits in program.own_traits.values())
        """The least tail that every law can give."""
        if negligible > -math.inf:
            self.negligible = max(negligible, min(self.least + 3, _LOG_NOTHING))
        self.jumps = program.occurrences(program.markov) * max(
            [solver.roundings(times[1]) for solver in program.markov], default=0
        )
        """The roundings of the Markov chains, which grow with the time."""
        ends = [abs(log_exact(t)) for t in times if t]
        self.width = max([0, *ends, *(abs(scale) for scale in program.scales() if scale < math.inf)])
        """How far from 1 the times and scales lie. It decides whether hardware floats have the range."""

    def run(self, size: int) -> Answers:
        """Each pass takes only the answers that are still short of their digits."""
        values, errors = np.empty(size, dtype=object), np.empty(size)
        pending, most = np.arange(size), size if self.negligible == -math.inf else _FEW_PROBES
        need, retried = _Need(self._rounding(np.array([-1.0]))[0]), False
        magnified = 0.0
        need.tier = 0 if HARDWARE_FLOATS.is_on else len(_TIERS)
        if self.is_deep and self.target < _WORTH_A_PILOT and self.width < _TIERS[0][1]:
            need.magnitude = self._pilot(pending)
        for _ in range(_MAX_ROUNDS):
            self._give_up_tables_if_slow(need, is_unresolved=False)
            ar = self._arithmetic(need)
            try:
                with ar.active():
                    accuracy = Accuracy(
                        ar, -self.tolerance / _LN10, ar.exp(ar.array([mpfr(need.magnitude)]))[0], self.store
                    )
                    found = self._pass(accuracy, pending)
                    if self.integrates and accuracy.log_magnified > magnified:
                        magnified = self._tighten(accuracy.log_magnified, magnified)
                        continue
                    good, errors[pending] = self._judge(accuracy, found, pending, need)
            except Unresolved:
                self._give_up_tables_if_slow(need, is_unresolved=True)
                if isinstance(ar, Digits) and (retried or not accuracy.subtracted):
                    raise
                retried, need.tier = isinstance(ar, Digits), need.tier + 1
                need.rounding += retried * 256 * _LN2
                continue
            values[pending] = list(found)
            pending = pending[~good]
            if (
                0 < pending.size <= most
                and self.integrates
                and not found[~good].any()
                and self._model.is_zero(self.compute, pending)
            ):
                errors[pending], pending = -math.inf, pending[:0]
            if not pending.size:
                return Answers(values, errors, self._method(accuracy))
        raise PrecisionError("the estimate of the error doesn't settle; ask for fewer digits, or use simulate")

    def _tighten(self, magnified: float, allowed: float) -> float:
        """Make room in the tolerance for so much magnification and a digit more, and return how much that is."""
        if allowed > _LOG_MOST_MAGNIFIED:
            raise PrecisionError(
                "the chance that a spare fails in some phase is lost between two integrals; use simulate"
            )
        more = min(magnified, _LOG_MOST_MAGNIFIED) + _LN10 - allowed
        self.count, self.tolerance = self.count + more, self.tolerance - more
        return allowed + more

    def _give_up_tables_if_slow(self, need: _Need, *, is_unresolved: bool) -> None:
        """Raises `TablesFailed` where nested integrals are the quicker: for a tiny answer, or a density at a kink."""
        if (is_unresolved or need.magnitude < _LOG_RARE) and (other := self._model.without_tables):
            is_rare = need.magnitude < max(_LOG_RARE + _LOG_RARER * other.occurrences(other.integrated), _LOG_RAREST)
            if (is_unresolved or is_rare) and all(solver.dimensions <= 2 for solver in other.integrated):
                raise TablesFailed("nested integrals are quicker")

    def _pilot(self, pending: Array) -> float:
        """The size of the least answer, from a quick pass in floats."""
        with FLOAT64.active(), suppress(Unresolved):
            accuracy = Accuracy(FLOAT64, 3, FLOAT64.number(math.exp(_FIRST_MAGNITUDE)), self.store)
            found = self._pass(accuracy, pending)
            return math.log(max(found[found > 0].min(initial=1), accuracy.least) / 4)
        return _FIRST_MAGNITUDE

    def _arithmetic(self, need: _Need) -> Arithmetic:
        """The quickest that has the precision and the range. MPFR gets whole words less a bit."""
        precision = self.target - _LN2 - need.rounding
        if self.integrates:  # noise must not pass for a rough integrand
            precision = min(precision, self.tolerance - math.log(self.noise))
        while need.tier < len(_TIERS):
            ar, width, tiny = _TIERS[need.tier]
            if (1 - ar.bits) * _LN2 <= precision and self.width < width and need.magnitude + self.tolerance > tiny:
                return ar
            need.tier += 1
        bits = 6 + (min(max(0, _FIRST_MAGNITUDE - need.magnitude), 90) - precision) / _LN2
        return Digits(64 * math.ceil(bits / 64) - 1)

    def _pass(self, accuracy: Accuracy, pending: Array) -> Array:
        found = self.compute(accuracy, pending)
        if not (found < math.inf).all():
            raise Unresolved("the result is infinite or undefined")
        return found

    def _rounding(self, logs: Array) -> Array:
        """exp(−z) magnifies a relative error by z, and no factor of the answer is much less than the answer."""
        size = np.where(logs > -math.inf, abs(logs), 0) * (not self.program.root.timeless)  # which has no exp
        return np.asarray(np.log(self.program.roundings * (1 + size) + self.jumps))

    def _judge(self, accuracy: Accuracy, found: Array, pending: Array, need: _Need) -> tuple[Array, Array]:
        """Which answers are good, and the logarithms of their errors. It raises `need` to suit the others."""
        ar, logs = accuracy.ar, log_of(found)
        epsilon, is_zero = (1 - ar.bits) * _LN2, logs == -math.inf
        allowed = np.maximum(self.target + logs, self.negligible)
        tiny = max(
            self.least if ar.underflowed() else -math.inf, _TIERS[need.tier][2] if isinstance(ar, Floats) else -math.inf
        )
        terms = logs.copy()
        if accuracy.subtracted:
            terms = np.maximum(terms, 0)
            doubtful = epsilon + self._rounding(logs) + terms > allowed - _LN2
            if doubtful.any():
                bounding = Accuracy(ar, 3, accuracy.magnitude, bounding=True)
                terms[doubtful] = np.maximum(log_of(self._pass(bounding, pending[doubtful])), logs[doubtful])
        rounding = epsilon + self._rounding(logs) + terms
        is_zero |= rounding > logs  # nothing but noise, and perhaps a true 0
        found[is_zero], logs[is_zero], allowed[is_zero] = ar.number(0), -math.inf, self.negligible
        errors = np.logaddexp(np.logaddexp(rounding, tiny), self.inherent + logs)
        coarse = np.zeros(found.shape, dtype=bool)
        if self.integrates:
            least = np.maximum(logs, log_of(np.array([accuracy.least]))[0])
            floor = np.where(is_zero, -math.inf, need.magnitude + logs - least)
            errors = np.logaddexp(errors, self.tolerance + self.count + np.logaddexp(logs, floor))
            coarse = self.tolerance + self.count + floor > allowed - math.log(3.9)
        lossy, lost = rounding > allowed - _LN2, tiny > allowed - math.log(16)
        if isinstance(ar, Digits) and ar.bits > _MAX_EXTRA_BITS - self.target / _LN2:
            if (lossy & ~is_zero).any():
                raise PrecisionError(f"the result cancels in more than {_MAX_EXTRA_BITS} bits")
            lossy[:] = False
        if lost.any() and isinstance(ar, Digits):
            raise PrecisionError(
                f"at this time a law's tail is below the least that can be held, and up to 1e{self.least / _LN10:,.0f} "
                "of the result is lost with it; take another time"
            )
        if (emptied := is_zero & (accuracy.log_lost > allowed)).any():
            need.magnitude = min(need.magnitude, accuracy.log_lost)
        if coarse.any():
            need.magnitude = min(need.magnitude, least[coarse].min()) - _LN10
        if lossy.any():
            wanted = np.where(allowed > -math.inf, rounding - epsilon + self.target - allowed, -2 * epsilon)
            need.rounding = max(need.rounding, wanted[lossy].max()) + _LN2
        need.tier += bool(lost.any())
        return ~(coarse | lossy | lost | emptied), errors

    def _method(self, accuracy: Accuracy) -> str:
        program, ar = self.program, accuracy.ar
        steps = []
        if nodes := sum(r.diagram.size - 2 for r in program.diagrams.values() if len(r.sources) > 1):
            steps.append(f"decision diagrams ({nodes:,} nodes)")
        states: dict[str, int] = {}
        for solver in sorted(program.solvers, key=lambda solver: solver.integrates):
            states[solver.method] = states.get(solver.method, 0) + solver.states
        steps += [f"{method} ({count:,} states)" for method, count in states.items()]
        tables = dict.fromkeys(policy.table for policy in program.policies.values() if policy.table)
        last = f"{', '.join(steps) or 'closed form'}, in {ar.bits}-bit arithmetic{assumption(program.order)}"
        return "; ".join([*tables, last])
