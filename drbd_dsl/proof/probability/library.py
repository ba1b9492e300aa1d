"""The Coq library as one text. Each theory needs only the algebra's prelude and the theories listed before it."""

from collections.abc import Sequence
from importlib.resources import files

_FOUNDATIONS = ("spaces", "lives", "independence", "integrals", "conditioning", "spares")
FOR_FORMULAS = (*_FOUNDATIONS, "decisions", "models", "sources")
FOR_CERTIFICATES = (*FOR_FORMULAS, "laws", "existence", "bounds", "cdfs")
AS_NEEDED = ("spare_sequences", "means", "corners", "races", "machines", "markov", "boxes")
"""What only some certificates need after that."""
FOR_THE_PAPER = (*FOR_FORMULAS, "laws", "structures", "kernels", "densities", "case_studies", "existence", "instance")


def library(theories: Sequence[str]) -> str:
    """The algebra's prelude, and then these theories."""
    return "\n".join([files("drbd_dsl.proof").joinpath("prelude.v").read_text("utf-8"), *map(theory, theories)])


def theory(name: str) -> str:
    """The text of one file of `theories/`."""
    return files(__package__).joinpath("theories", f"{name}.v").read_text("utf-8")
