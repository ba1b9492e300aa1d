"""The Coq library as one text. Each theory needs only the algebra's prelude and the theories listed before it."""

from collections.abc import Sequence
from importlib.resources import files

from drbd_dsl.proof.coq import prelude

_FOUNDATIONS = ("spaces", "lives", "independence", "integrals", "conditioning", "spares")
FOR_FORMULAS = (*_FOUNDATIONS, "decisions", "models", "sources")
FOR_CERTIFICATES = (*FOR_FORMULAS, "laws", "bounds")
FOR_SEQUENCES = (*FOR_CERTIFICATES, "spare_sequences")
FOR_THE_PAPER = (*FOR_FORMULAS, "laws", "structures", "kernels", "densities", "case_studies", "existence", "instance")


def library(theories: Sequence[str], derivations: Sequence[str] = ()) -> str:
    """The prelude with any `derivations` of the algebra, and then these theories."""
    return "\n".join([prelude(), *derivations, "End Theorems.\n", *map(theory, theories)])


def theory(name: str) -> str:
    """The text of one file of `theories/`."""
    return files(__package__).joinpath("theories", f"{name}.v").read_text("utf-8")
