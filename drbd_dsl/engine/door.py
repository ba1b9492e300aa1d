"""All that the engine offers to other folders. They get these names from `drbd_dsl.engine` itself."""

from drbd_dsl.engine.compile.circuits import forget_diagrams, static_diagram
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, NEVER_GATE, Gate, GateKind, GatePace
from drbd_dsl.engine.compile.lowering import gate_of
from drbd_dsl.engine.compile.modules import (
    NEVER_FAILS,
    SUMS_OF_RATES,
    Module,
    Occurrence,
    Remainder,
    names_in,
    part,
    part_for,
)
from drbd_dsl.engine.compile.plan import graph_for, plan_for, plan_of
from drbd_dsl.engine.compile.slots import with_laws
from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.extremes import Starts, each_part
from drbd_dsl.engine.maintained.remembered import remembering_plants
from drbd_dsl.engine.means import direct_mean
from drbd_dsl.engine.precision import Answers, CompiledModel
from drbd_dsl.engine.program import Program
from drbd_dsl.engine.queries import FIRST_FAILURE, AtATime, InTheLongRun, Query
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.engine.solvers.integrals import NestedIntegrals
from drbd_dsl.engine.solvers.markov import MarkovSolver
from drbd_dsl.engine.solvers.remainders import remaining
from drbd_dsl.engine.solvers.solver import GroupSolver, Source
from drbd_dsl.engine.solvers.stages import Odds, Stages
from drbd_dsl.engine.solvers.strategies import Purpose
from drbd_dsl.engine.solvers.tabled.solver import batches_for_tables
from drbd_dsl.engine.states.orders import FailureOrders
from drbd_dsl.engine.tails import tail_at, tail_of, value_of_tail

__all__ = [
    "ALWAYS_GATE",
    "FIRST_FAILURE",
    "NEVER_FAILS",
    "NEVER_GATE",
    "SUMS_OF_RATES",
    "Accuracy",
    "Answers",
    "AtATime",
    "CompiledModel",
    "Evaluation",
    "FailureOrders",
    "Gate",
    "GateKind",
    "GatePace",
    "GroupSolver",
    "InTheLongRun",
    "MarkovSolver",
    "Module",
    "NestedIntegrals",
    "Occurrence",
    "Odds",
    "Program",
    "Purpose",
    "Query",
    "Remainder",
    "Source",
    "Stages",
    "Starts",
    "batches_for_tables",
    "direct_mean",
    "each_part",
    "forget_diagrams",
    "gate_of",
    "graph_for",
    "names_in",
    "part",
    "part_for",
    "plan_for",
    "plan_of",
    "remaining",
    "remembering_plants",
    "static_diagram",
    "tail_at",
    "tail_of",
    "value_of_tail",
    "with_laws",
]
