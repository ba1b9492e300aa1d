"""How much work a question may take before it is refused."""

import attrs

from drbd_dsl.numerics.exact import whole


@attrs.frozen(kw_only=True)
class Limits:
    """Bounds on one entangled group of parts. Past any of them a question raises `UnsupportedError`."""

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
