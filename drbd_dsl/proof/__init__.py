"""Theorems about blocks: a small kernel, the laws, tactics, and an export that Coq can check."""

from drbd_dsl.proof.calc import Calc
from drbd_dsl.proof.counterexample import Counterexample
from drbd_dsl.proof.hypotheses import Hypothesis, distinct, earlier, equal, no_later, one_state
from drbd_dsl.proof.kernel import Theorem
from drbd_dsl.proof.laws import LAWS
from drbd_dsl.proof.proving import outlasts, prove
from drbd_dsl.proof.rewriting import instantiate
from drbd_dsl.proof.simplifying import simp
from drbd_dsl.proof.statements import to_coq

__all__ = [
    "LAWS",
    "Calc",
    "Counterexample",
    "Hypothesis",
    "Theorem",
    "distinct",
    "earlier",
    "equal",
    "instantiate",
    "no_later",
    "one_state",
    "outlasts",
    "prove",
    "simp",
    "to_coq",
]
