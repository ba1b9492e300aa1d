"""The modelling conventions that are in force in one model, for a reader who will never see the manual."""

from collections.abc import Iterator

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.parameters import parameters
from drbd_dsl.algebra.terms import LoadSharing, Paced, Spared, SpareState, SplitName, Struck, walk
from drbd_dsl.lifetimes.maintenance import ProofTest, Repair
from drbd_dsl.pictures.reports.study import Study

_MAX_NAMES = 4


def conventions(study: Study) -> list[str]:
    """One sentence or two for each that applies."""
    start = "Parts fail independently, except where the diagram shows a shared part, a common cause or a dependence."
    last = {
        "Each figure takes the parameters at their stated values, except under Uncertainty.": parameters(study.written),
        "A year is 8,760 hours, and a month 730.": study.wording.hours,
        "Times are in the unit of the parts' data.": not study.wording.hours and not study.is_timeless,
    }
    return [start, *_of_maintenance(study), *_of_structure(study), *(words for words, holds in last.items() if holds)]


def _of_maintenance(study: Study) -> Iterator[str]:
    if not study.is_repaired:
        yield "Nothing is repaired."
        return
    repairs = {name: part.repair for name, part in study.parts.items() if part.repair is not None}
    tests = {name: repair for name, repair in repairs.items() if isinstance(repair, ProofTest)}
    plain = {name: repair for name, repair in repairs.items() if isinstance(repair, Repair)}
    crews = dict.fromkeys(repair.crew for repair in repairs.values())
    yield "A repair makes a part as good as new. Parts go on ageing, and may fail, while the system is down."
    if any(repair.mttr for repair in repairs.values()):
        yield "A repair that is given by its MTTR takes an exponentially distributed time."
    for crew in filter(None, crews):
        rule = "sharing its time among all failed parts" if crew.time_sharing else "in the order found failed"
        yield f'The crew "{crew.name}" does {crew.size} repair{"s" * (crew.size > 1)} at a time, {rule}.'
    if None in crews:
        which = "A part that has no crew is" if len(crews) > 1 else "No repair waits for a crew: each part is"
        yield f"{which} worked on as soon as it is found failed."
    if tests:
        yield (
            "A proof-tested part's failure stays hidden until its next test, and the part counts as down meanwhile. "
            "A test takes no time and misses nothing, and the other parts' failures show at once."
        )
    ageing = {
        name: test for name, test in tests.items() if (law := study.parts[name].lifetime) and not law._constant_hazard()
    }
    for words, names in {
        "Never repaired": [name for name in study.parts if name not in repairs and name not in study.recurring_causes],
        "As good as new after every test": [name for name, test in ageing.items() if test.renews],
        "No younger for passing a test": [name for name, test in ageing.items() if not test.renews],
        "Mended by the test itself, in no time": [name for name, test in tests.items() if not test.mttr],
        "Stopped for planned replacement, which counts as a failure": [
            n for n, r in plain.items() if r.replacement_time
        ],
        "Replaced by age without a stop": [n for n, r in plain.items() if r.replace_at and not r.replacement_time],
    }.items():
        if names:
            yield f"{words}: {listed(names, _MAX_NAMES)}."


def _of_structure(study: Study) -> Iterator[str]:
    terms = list(walk(study.block))
    spares = [term for term in terms if isinstance(term, Spared | SpareState)]
    if spares:
        may_not_start = any(isinstance(spare, Spared) and not spare._is_plain for spare in spares)
        starts = "unless it or its switch fails as the diagram shows" if may_not_start else "and always starts"
        returns = " A repaired main takes its place back at once." * study.is_repaired
        yield f"A working spare takes over at once, {starts}.{returns}"
    if any(spare.waiting == 0 for spare in spares):
        yield "A cold spare neither ages nor fails by itself while it waits."
    if any(isinstance(term, LoadSharing | Paced) for term in terms):
        yield "A part under a changed load ages faster or slower from then on, and keeps the age that it has."
    if study.recurring_causes:
        yield "A recurring common cause fails each of its parts that is up, and each is then repaired on its own."
    if split := [name for name in study.parts if isinstance(name, SplitName)]:
        yield "A common cause is listed as a part. Those that it strikes are listed with only their own share."
    struck = {term.part.name for term in terms if isinstance(term, Struck)}
    if any(study.parts[name].repair for name in split if name not in struck):
        yield "Where a common cause is itself repaired, that one repair mends all the parts that it has failed."
    if study.missions:
        yield (
            "A mission fails as soon as what the present phase needs is down, and stays failed. At a boundary both "
            "phases count. Parts age in every phase, needed or not, unless the diagram gives them another speed."
        )
    if study.flows:
        yield "A rated block delivers its rating or nothing, and ages alike at any load. A surplus is not stored."
