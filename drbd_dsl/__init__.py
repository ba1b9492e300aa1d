"""Dynamic reliability block diagrams in typed Python, to any number of digits.

The public names are those in `__all__` here and in `drbd_dsl.proof`. Everything else is internal.
Each is loaded on first use, so that a small question doesn't wait for the whole package.
"""

import sys as _sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from drbd_dsl.algebra.dependencies import common_cause, in_order, mutually_exclusive, switched_spare, trigger
    from drbd_dsl.algebra.flows import Flow, meets, rated
    from drbd_dsl.algebra.latex import latex
    from drbd_dsl.algebra.meaning import failure_time
    from drbd_dsl.algebra.missions import mission
    from drbd_dsl.algebra.networks import network
    from drbd_dsl.algebra.parameters import parameters
    from drbd_dsl.algebra.safety import safety_group
    from drbd_dsl.algebra.spares import (
        cold_spare,
        hot_spare,
        load_sharing,
        pace,
        paced,
        shared_spares,
        spare_states,
        warm_spare,
    )
    from drbd_dsl.algebra.structures import (
        components,
        inclusive_after,
        k_of_n,
        parallel,
        parallel_series,
        series,
        series_parallel,
        substitute,
        variables,
        without_repair,
    )
    from drbd_dsl.algebra.subsystems import copies, named, subsystem, subsystems
    from drbd_dsl.algebra.terms import ALWAYS, NEVER, Active, Block, Component, Dormant, Phase
    from drbd_dsl.certified.certificates.certificate import Certificate, certify
    from drbd_dsl.certified.enclosure import enclose
    from drbd_dsl.engine.limits import Limits
    from drbd_dsl.errors import (
        DrbdError,
        ModelError,
        ModelWarning,
        ParseError,
        PrecisionError,
        SlowWarning,
        UnsupportedError,
    )
    from drbd_dsl.formats.files import load, save
    from drbd_dsl.formats.parts.reader import read_parts
    from drbd_dsl.lifetimes.adapters import lifetime_from
    from drbd_dsl.lifetimes.derived import Adjusted, Aged, ScaledHazard
    from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
    from drbd_dsl.lifetimes.lifetime import Lifetime
    from drbd_dsl.lifetimes.maintenance import Crew, ProofTest, Repair
    from drbd_dsl.lifetimes.parameter import Parameter
    from drbd_dsl.measures.availability import (
        availability,
        availability_curve,
        failure_frequency,
        unavailability,
        unavailability_curve,
    )
    from drbd_dsl.measures.availability_means import (
        mean_down_time,
        mean_failure_frequency,
        mean_unavailability,
        mean_up_time,
    )
    from drbd_dsl.measures.capacity import capacity_distribution, production_availability
    from drbd_dsl.measures.cuts.families import (
        Family,
        WeightedCutSet,
        cut_sequences,
        cut_sets,
        path_sets,
        single_points_of_failure,
    )
    from drbd_dsl.measures.density import density, density_curve, hazard, hazard_curve
    from drbd_dsl.measures.importance import importance
    from drbd_dsl.measures.mttf import mttf
    from drbd_dsl.measures.phases import failure_by_phase
    from drbd_dsl.measures.quantiles import time_to_reliability
    from drbd_dsl.measures.reliability import (
        conditional_reliability,
        reliability,
        reliability_curve,
        subsystem_reliability,
        unreliability,
        unreliability_curve,
    )
    from drbd_dsl.measures.sensitivity import sensitivity
    from drbd_dsl.measures.targets import solve
    from drbd_dsl.numerics.exact import Number
    from drbd_dsl.numerics.protocols import Maths, Real
    from drbd_dsl.numerics.value import Value
    from drbd_dsl.pictures.diagrams import Diagram, diagram
    from drbd_dsl.pictures.plots import (
        plot_availability,
        plot_capacity,
        plot_density,
        plot_hazard,
        plot_importance,
        plot_reliability,
        plot_unavailability,
        plot_unreliability,
    )
    from drbd_dsl.pictures.reports.report import Report, report
    from drbd_dsl.pictures.spread import plot_histogram, plot_uncertainty, plot_variance_shares
    from drbd_dsl.simulation.confidence import Estimate
    from drbd_dsl.simulation.simulation import Simulation, simulate
    from drbd_dsl.simulation.sweeps import sweep
    from drbd_dsl.simulation.uncertain.analysis import uncertainty
    from drbd_dsl.simulation.uncertain.results import Uncertainty
    from drbd_dsl.symbolic.closed_forms import ClosedForm, closed_form, exact_mttf
    from drbd_dsl.symbolic.formula import Formula, formula
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module, util

        for module in _MODULES.split() if name in __all__ else ():
            if name in (defined := vars(import_module(f"{__name__}.{module}"))):
                return globals().setdefault(name, defined[name])
        if name.isidentifier() and name[0] != "_" and util.find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")  # as in `except drbd_dsl.errors.ModelError`
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

    class _Package(type(_sys)):
        @property
        def __dict__(self) -> dict[str, object]:
            """`vars(drbd_dsl)` holds every public name, as it would if they were not loaded on first use."""
            for name in set(__all__).difference(globals()):
                __getattr__(name)
            return globals()

    _sys.modules[__name__].__class__ = _Package


del TYPE_CHECKING

_MODULES = """
    errors numerics.exact numerics.protocols numerics.value lifetimes.lifetime lifetimes.laws lifetimes.derived
    lifetimes.parameter algebra.parameters lifetimes.maintenance algebra.terms algebra.structures algebra.spares
    algebra.subsystems algebra.dependencies algebra.networks algebra.flows engine.limits formats.files
    measures.reliability measures.mttf measures.density measures.importance measures.quantiles measures.sensitivity
    measures.targets measures.cuts.families measures.availability measures.availability_means measures.capacity
    algebra.safety algebra.latex algebra.meaning lifetimes.adapters symbolic.formula symbolic.closed_forms
    certified.enclosure certified.certificates.certificate simulation.confidence simulation.simulation simulation.sweeps
    pictures.diagrams simulation.uncertain.analysis pictures.plots pictures.spread pictures.reports.report
    algebra.missions measures.phases formats.parts.reader
"""
"""The modules of the public names, the most needed first. Using a name imports them in turn until it is found."""

__all__ = [
    "ALWAYS",
    "NEVER",
    "Active",
    "Adjusted",
    "Aged",
    "Bernoulli",
    "Block",
    "Certificate",
    "ClosedForm",
    "Component",
    "Crew",
    "Diagram",
    "Dormant",
    "DrbdError",
    "Estimate",
    "Exponential",
    "Family",
    "Fixed",
    "Flow",
    "Formula",
    "Gamma",
    "Lifetime",
    "Limits",
    "LogNormal",
    "Maths",
    "ModelError",
    "ModelWarning",
    "Number",
    "Parameter",
    "ParseError",
    "Phase",
    "PrecisionError",
    "ProofTest",
    "Real",
    "Repair",
    "Report",
    "ScaledHazard",
    "Simulation",
    "SlowWarning",
    "Uncertainty",
    "Uniform",
    "UnsupportedError",
    "Value",
    "Weibull",
    "WeightedCutSet",
    "availability",
    "availability_curve",
    "capacity_distribution",
    "certify",
    "closed_form",
    "cold_spare",
    "common_cause",
    "components",
    "conditional_reliability",
    "copies",
    "cut_sequences",
    "cut_sets",
    "density",
    "density_curve",
    "diagram",
    "enclose",
    "exact_mttf",
    "failure_by_phase",
    "failure_frequency",
    "failure_time",
    "formula",
    "hazard",
    "hazard_curve",
    "hot_spare",
    "importance",
    "in_order",
    "inclusive_after",
    "k_of_n",
    "latex",
    "lifetime_from",
    "load",
    "load_sharing",
    "mean_down_time",
    "mean_failure_frequency",
    "mean_unavailability",
    "mean_up_time",
    "meets",
    "mission",
    "mttf",
    "mutually_exclusive",
    "named",
    "network",
    "pace",
    "paced",
    "parallel",
    "parallel_series",
    "parameters",
    "path_sets",
    "plot_availability",
    "plot_capacity",
    "plot_density",
    "plot_hazard",
    "plot_histogram",
    "plot_importance",
    "plot_reliability",
    "plot_unavailability",
    "plot_uncertainty",
    "plot_unreliability",
    "plot_variance_shares",
    "production_availability",
    "rated",
    "read_parts",
    "reliability",
    "reliability_curve",
    "report",
    "safety_group",
    "save",
    "sensitivity",
    "series",
    "series_parallel",
    "shared_spares",
    "simulate",
    "single_points_of_failure",
    "solve",
    "spare_states",
    "substitute",
    "subsystem",
    "subsystem_reliability",
    "subsystems",
    "sweep",
    "switched_spare",
    "time_to_reliability",
    "trigger",
    "unavailability",
    "unavailability_curve",
    "uncertainty",
    "unreliability",
    "unreliability_curve",
    "variables",
    "warm_spare",
    "without_repair",
]
