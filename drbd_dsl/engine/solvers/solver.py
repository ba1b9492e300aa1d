"""What every way of computing an entangled group offers, and what it may ask for in return."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, NamedTuple, Protocol, TypeAlias

from gmpy2 import mpq

from drbd_dsl.bdd.diagram import DecisionDiagram
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.repair.policy import Course


class Change(NamedTuple):
    """A step of a group from one outcome to a worse one."""

    before: int
    after: int


class Input(NamedTuple):
    """A module whose law a solver reads."""

    module: Module
    top_speed: mpq
    """A speed of 1 or more that it never passes, so that by time t it is read at ages up to top_speed·t."""


class Laws(Protocol):
    """The pass that a solver works in: the accuracy wanted, and the laws of the solver's inputs."""

    accuracy: Accuracy

    def read(self, module: Module, ages: Array) -> Reading: ...
    def traits(self, module: Module) -> Traits: ...
    def of_input(self, module: Module, accuracy: Accuracy, horizon: mpq) -> "Laws":
        """A pass of its own for one module, to be read at many ages up to `horizon`, in another accuracy."""


class GroupSolver(Course, ABC):
    """Gives the law of a group's outcomes. An outcome has a bit for each of the group's roots that has failed."""

    method: ClassVar[str]
    """Its name in `Value.method`."""
    integrates: ClassVar[bool]
    """Whether it uses quadrature, so that its results are right only to the tolerances of the pass."""

    tabulates: ClassVar[bool] = False
    """Whether it builds tables up to the latest time, whose cost rises with that time and with the digits."""

    outcomes: Sequence[int]
    """All that can happen, and perhaps more."""
    states: int
    inputs: Sequence[Input] = ()
    dimensions = 0
    """How deep its integrals nest."""

    @abstractmethod
    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        """The chance of each outcome at these times. Absolute errors below `floor` don't matter."""

    @abstractmethod
    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        """The density of each change of outcome at these times. Errors below `floor` / time don't matter."""

    @abstractmethod
    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        """The shortest scale, the kinks and the peaks of the group's own law, given those of its inputs."""

    @abstractmethod
    def rates(self) -> Iterable[mpq]:
        """The extreme rates and speeds in it, which the arithmetic must be wide enough to hold."""


Source: TypeAlias = Module | GroupSolver
"""What gives the chances of one variable of a diagram. The sources of a diagram are independent."""


class ModuleDiagram(NamedTuple):
    """The decision diagram of a module, and what its variables stand for."""

    diagram: DecisionDiagram
    sources: list[Source]
    """One for each variable."""
    leaves: list[int | None]
    """For each source that is a leaf of the module, its position among them."""
