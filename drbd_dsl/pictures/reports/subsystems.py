"""A report's table of sub-systems."""

import re
from functools import partial

from drbd_dsl.algebra.structures import parts_of
from drbd_dsl.algebra.subsystems import driven_parts, shares_a_crew, subsystems
from drbd_dsl.algebra.terms import NEVER, Block, titles_of, walk
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.headlines import Headlines, leading, main_risk
from drbd_dsl.pictures.reports.page import Heading, Html, Row, bar, first_of, note, table
from drbd_dsl.pictures.reports.results import leads_of
from drbd_dsl.pictures.reports.study import Missing, Study

_MAX_ROWS = 100
"""Two or three pages."""
_IN_PLAIN_SERVICE = "as if in plain service throughout"
_WAITS_COUNTED = "includes waiting while its crew works elsewhere"
_WAITS_LEFT_OUT = "leaves out waiting while its crew works elsewhere"


def subsystem_table(study: Study, headlines: Headlines) -> list[Html]:
    """The main figure of each sub-system, or of the outermost of very many. It is empty if there are none."""
    found, risk = study.attempt(partial(subsystems, study.block)), main_risk(study)
    if isinstance(found, Missing):
        return study.absences({"The sub-systems": found})
    if not (inner := _outermost_first(study.block, found)):
        return []
    listed = inner[:_MAX_ROWS][::-1]  # the inner ones are the cheapest, so they go first
    ask, driven = (
        partial(leading(study)[risk], t=study.t, digits=study.digits, limits=study.limits),
        driven_parts(study.block),
    )
    can_solve_whole, remarks = isinstance(headlines[risk], Value) and not study.missions, dict[str, str]()

    def figure(name: str) -> Value:
        piece = found[name]
        is_driven = bool(driven.intersection(parts_of(piece)) - driven_parts(piece))
        shares = shares_a_crew(piece, study.parts)
        in_place = shares and can_solve_whole and not is_driven
        waits = _WAITS_COUNTED if in_place else _WAITS_LEFT_OUT
        remarks[name] = "; ".join([_IN_PLAIN_SERVICE] * is_driven + [waits] * shares)
        return ask(piece * (study.block + NEVER) if in_place else piece)  # the rest is there, and decides nothing

    outcomes = study.attempt_each(listed, figure)
    if not (known := {name: chance for name, chance in outcomes.items() if isinstance(chance, Value)}):
        return study.absences(outcomes)
    study.record("Sub-systems", list(known.values()))
    leads, largest = leads_of(study, risk)[:2], max(map(float, known.values())) or 1
    rows: list[Row] = [
        [name, bar(float(known[name]) / largest), *(lead.say(known[name]) for lead in leads), remarks[name]]
        for name in sorted(known, key=_in_natural_order)
    ]
    headings = [Heading("Sub-system"), Heading(""), *(Heading(lead.label, True) for lead in leads), Heading("Note")]
    meaning = "The figures are those of the sub-system itself, whether or not the system needs it at the time."
    rest = first_of(len(listed), len(inner), "sub-systems, from the top down")
    return [note(meaning + rest), table(headings, rows), *study.absences(dict(reversed(outcomes.items())))]


def _outermost_first(block: Block, found: dict[str, Block]) -> list[str]:
    """The names of the sub-systems inside the model, by how many others lie around them."""
    depths = {id(block): 0}
    for term in reversed(list(walk(block))):
        for operand in term._operands:
            depth = depths[id(term)] + bool(titles_of(term))
            depths[id(operand)] = min(depth, depths.get(id(operand), depth))
    return sorted((name for name, piece in found.items() if piece is not block), key=lambda n: depths[id(found[n])])


def _in_natural_order(name: str) -> list[tuple[int, str]]:
    """A key that puts "train 2" before "train 10", and a sub-system's own sub-systems right after it."""
    return [(len(piece) if piece.isdecimal() else 0, piece) for piece in re.split(r"(\d+)", name)]
