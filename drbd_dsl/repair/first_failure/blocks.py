"""The law of the first failure of one block that has repair: a part, or a module that can't be split in series."""

import attrs
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import listed
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, BuiltIn, Gamma
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest, Repair
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.first_failure.chains import Chain, diagram_chain, part_chain, vote_chain
from drbd_dsl.repair.first_failure.law import FirstFailure

_MAX_PHASES = 64
"""A gamma law with a whole shape up to this is a row of exponential phases."""
_WAYS_OUT = "use availability, estimate it with simulate(block, n, seed=...), or ask it of without_repair(block)"


@attrs.frozen(eq=False, repr=False)
class Repaired(BuiltIn):
    """Marks a repaired part while the engine looks for modules. Like parts have the same mark."""

    law: Lifetime
    repair: Maintenance

    def _traits(self) -> Traits:
        return self.law._traits()

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        raise NotImplementedError("a mark is replaced before anything is computed")


class Blocks:
    """Finds that law for the blocks of one model, and keeps the chains of their modules, which may recur."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._chains: dict[engine.Module, Chain] = {}

    def first_failure(self, block: engine.Occurrence) -> Lifetime:
        """Raises `UnsupportedError` if the block is no Markov chain, or too large a one."""
        names = engine.names_in([block])
        if isinstance(mark := block.module.law, Repaired):
            return _first_life(mark, names[0])
        try:
            chain = self._chain_to_failure(block)
        except TooLarge as error:
            raise UnsupportedError(
                f"for their first failure under repair, the parts {listed(names)} {error}; "
                f"pass higher limits=Limits(...), {_WAYS_OUT}"
            ) from None
        if not any(chain.moves):  # it is settled at time 0
            return Bernoulli(fraction_of(chain.starts.get(len(chain.moves) - 1, mpq(0))))
        return FirstFailure(chain, names)

    def _chain_to_failure(self, top: engine.Occurrence) -> Chain:
        """From the chains of its modules, leaves first. Only its own ends when it fails."""
        occurrences = [top]
        for occurrence in occurrences:
            if occurrence.module.law:
                self._add_part(occurrence)
            elif occurrence.module.remainder:
                raise _no_chain(occurrence, "waits under a law of its own")
            else:
                occurrences += occurrence.leaves
        program = engine.Program(top.module, self._limits, 1, purpose=engine.Purpose.EXACT)
        for module in program.order[:-1]:
            if module not in self._chains:
                self._chains[module] = self._composed(module, program, ends_in_failure=False)
        return self._composed(top.module, program, ends_in_failure=True)

    def _add_part(self, occurrence: engine.Occurrence) -> None:
        law, repair = occurrence.module.law, None
        if occurrence.module in self._chains or law is None:
            return
        if isinstance(law, Repaired):
            repair, law = law.repair, law.law
        if isinstance(repair, ProofTest):
            raise _no_chain(occurrence, "is proof-tested")
        repair_rate = 1 / mpq(repair.mttr) if repair else mpq(0)
        if (first := law._constant_hazard()) and (new := as_new(law)._constant_hazard()):
            mending_rate = repair_rate * mpq(1 - new.dead)
            self._chains[occurrence.module] = part_chain(1, mpq(new.rate), mending_rate, mpq(first.dead))
        elif isinstance(law, Gamma) and law.shape.denominator == 1 and law.shape <= _MAX_PHASES:
            self._chains[occurrence.module] = part_chain(int(law.shape), 1 / mpq(law.scale), repair_rate, mpq(0))
        else:
            raise _no_chain(occurrence, f"has the law {law!r:.60}")

    def _composed(self, module: engine.Module, program: engine.Program, *, ends_in_failure: bool) -> Chain:
        most = self._limits.states
        if module.is_vote:
            chains = [self._chains[leaf] for leaf in module.leaves]
            return vote_chain(chains, module.gates[-1].needed, most, ends_in_failure=ends_in_failure)
        found = program.diagram_of(module)
        chains = [self._source_chain(source, module) for source in found.sources]
        return diagram_chain(chains, found.diagram, most, ends_in_failure=ends_in_failure)

    def _source_chain(self, source: engine.Source, module: engine.Module) -> Chain:
        """An unrepaired group, such as a spare with its main, has the engine's own chain."""
        if isinstance(source, engine.Module):
            return self._chains[source]
        if not isinstance(source, engine.MarkovSolver):
            raise UnsupportedError(
                f"among {listed(engine.names_in(module.first_leaves))} is a spare or an order that is no Markov chain, "
                f"so it can't back up repaired parts in a question on the first failure; {_WAYS_OUT}"
            )
        return Chain([*map(dict, source.chain.moves)], dict(source.chain.starts), source.chain.labels, mpq(0))


def _first_life(mark: Repaired, name: str) -> Lifetime:
    """A part in series takes the system down with its first failure, so its repair comes too late to matter."""
    hazard = mark.law._constant_hazard()
    if isinstance(mark.repair, Repair) or (hazard and not hazard.dead):
        return mark.law
    raise UnsupportedError(
        f'each proof test renews "{name}", whose law is {mark.law!r:.60}, and the first failure of a proof-tested part '
        f"is computed only for an exponential life; {_WAYS_OUT}"
    )


def _no_chain(part: engine.Occurrence, reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"{listed(engine.names_in([part]))} {reason}, and the first failure of redundant parts under repair is "
        f"computed only for exponential or Erlang lives with Repair or none; {_WAYS_OUT}"
    )
