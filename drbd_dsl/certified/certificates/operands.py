"""The CDF of each part, and of each block that is a life of a pair, as a Coq term that Coq can evaluate."""

from collections.abc import Sequence

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.terms import Component
from drbd_dsl.certified.certificates.laws import COVERED, Cdf, cdf_of
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.proof.probability.conditioning import Conditioning
from drbd_dsl.proof.probability.decomposition import Decomposition
from drbd_dsl.proof.probability.formulas import Written, written_step
from drbd_dsl.proof.probability.script import Script

_MAX_READINGS = 40
"""Times that the CDF of such a block may mention a law. Coq differentiates it as a tree, at a cost of their square."""

_NESTED = "a spare or a temporal operator inside another needs an integral in an integral"


def require_cdfs(parts: Sequence[Component]) -> None:
    """Raises `UnsupportedError` for a law that Coq doesn't have."""
    if unknown := [part for part in parts if cdf_of(part.lifetime) is None]:
        raise UnsupportedError(
            f"certify doesn't cover {listed([part.name for part in unknown])}: Coq has no definition of "
            f"{unknown[0].lifetime!r:.80}. It has {COVERED}; reliability(block, t) needs no proof"
        )


def integrated_parts(model: Decomposition) -> list[Component]:
    """The parts in pairs. Raises `UnsupportedError` where Coq can't integrate them."""
    lives = [life for level in model.levels.values() for pair in level.pairs for life in (pair.main, pair.second)]
    inner = {root for root, level in model.levels.items() if level.pairs and root != model.root}
    if nested := (inner | model.sequences.keys()).intersection(model.nodes.below(lives)):
        model.refuse(model.components(*nested), _NESTED)
    parts = model.components(*lives)
    if hard := [part for part in parts if (cdf := cdf_of(part.lifetime)) and not cdf.is_elementary]:
        model.refuse(hard, "a LogNormal life in a spare or under a temporal operator needs an integral in an integral")
    return parts


def block_cdf(script: Script, root: int, cdfs: dict[int, Cdf]) -> Cdf:
    """The CDF of a level, from those of its parts."""
    model, formula = script.model, script.formulas[root]
    if _readings(formula) > _MAX_READINGS:
        why = f"the formula of a main, a spare or a temporal operand may have at most {_MAX_READINGS} factors"
        model.refuse(model.components(root), why)
    written: dict[int, Written] = {}
    for number, step in formula.steps.items():
        if isinstance(step.source, int):
            written[number] = Written.of(f"{cdfs[step.source].text} t").complement
        else:
            written[number] = written_step(step.kind, [written[n] for n in step.operands])
    own = [cdfs[part] for part in formula.sources if isinstance(part, int)]
    breaks, roots = frozenset(a for cdf in own for a in cdf.breaks), frozenset(a for cdf in own for a in cdf.roots)
    return Cdf(f"(fun t : R => {written[formula.result].fails})", breaks, roots)


def _readings(formula: Conditioning) -> int:
    counts: dict[int, int] = {}
    for number, step in formula.steps.items():
        counts[number] = (step.source is not None) + sum(counts[n] for n in step.operands)
    return counts[formula.result]
