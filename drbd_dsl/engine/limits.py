"""How much work a question may take before it is refused."""

import attrs

from drbd_dsl.numerics.exact import whole


@attrs.frozen(kw_only=True)
class Limits:
    """Bounds on the work for one group of parts. Past any of them a question raises `UnsupportedError`.

    Args:
        states: States of the automaton that follows the order of failures, or of a Markov chain.
        dimensions: Nested integrals. By default 3 up to 15 digits, and 2 beyond.
        nodes: Nodes of a decision diagram.

    Raises:
        ModelError: If one is no whole number, or is out of range.

    Example:
        >>> A, B = Component("A", Exponential(1)), Component("B", Exponential(2))
        >>> print(reliability(A >> B, 1, digits=4, limits=Limits(states=200_000)))
        0.6846
    """

    states: int = 50_000
    """States of the automaton that follows the order of failures."""
    dimensions: int | None = None
    """Nested integrals. Each multiplies the time by 100 or more. By default 3 up to 15 digits, and 2 beyond."""
    nodes: int = 20_000_000
    """Nodes of a decision diagram."""

    def __attrs_post_init__(self) -> None:
        whole(self.states, "states of Limits", 1, 10**9)
        whole(self.nodes, "nodes of Limits", 1, 10**9)
        if self.dimensions is not None:
            whole(self.dimensions, "dimensions of Limits", 0, 20)

    def _dimensions_at(self, digits: int) -> int:
        return (3 if digits <= 15 else 2) if self.dimensions is None else self.dimensions


DEFAULT_LIMITS = Limits()
