"""`python -m drbd_dsl.proof.probability > Paper.v` writes the paper's theorems as one file for `coqc`."""

from drbd_dsl.proof.probability.library import FOR_THE_PAPER, library

print(library(FOR_THE_PAPER))
