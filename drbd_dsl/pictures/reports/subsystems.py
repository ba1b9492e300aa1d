"""A report's table of sub-systems."""

import re
from decimal import Decimal, localcontext
from functools import partial

from drbd_dsl.algebra.subsystems import subsystems
from drbd_dsl.algebra.terms import Block, titles_of, walk
from drbd_dsl.measures.availability_means import mean_unavailability
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.headlines import shown
from drbd_dsl.pictures.reports.page import Heading, Html, Row, absence, bar, first_of, note, table
from drbd_dsl.pictures.reports.study import Missing, Study, absences

_MAX_ROWS = 100
"""Two or three pages."""
_MAX_NINES = 12
"""More in a row can't be counted by eye."""


def subsystem_table(study: Study) -> list[Html]:
    """A row for each sub-system, or for the outermost of very many. It is empty if the model has none but itself."""
    found = study.attempt(partial(subsystems, study.block))
    if isinstance(found, Missing):
        return [absence("The sub-systems", found.reason)]
    inner = _outermost_first(study.block, found)
    if not inner:
        return []
    listed = inner[:_MAX_ROWS][::-1]  # the inner ones are the cheapest, so they go first
    chances = study.attempt_each(listed, lambda name: study.chance_of_failure(found[name]))
    known = {name: chance for name, chance in chances.items() if isinstance(chance, Value)}
    means = _means(study, {name: found[name] for name in known}) if study.proof_tests else {}
    meaning = (
        f"Each is taken alone, {study.moment_in_words}. "
        "One that is itself a spare or under a shared load counts as in plain service."
    )
    return [
        note(meaning + first_of(len(listed), len(inner), "sub-systems, from the top down")),
        *([_table(study, known, means)] if known else []),
        *absences(chances | {f"the mean of {name}": mean for name, mean in means.items()}),
    ]


def _means(study: Study, pieces: dict[str, Block]) -> dict[str, Value | Missing]:
    """With proof tests, a figure at one time says little, as it depends on when the last test was."""
    mean = partial(mean_unavailability, t=study.t, digits=study.digits, limits=study.limits)
    return study.attempt_each(list(pieces), lambda name: mean(pieces[name]))


def _table(study: Study, chances: dict[str, Value], means: dict[str, Value | Missing]) -> Html:
    known_means = {name: mean for name, mean in means.items() if isinstance(mean, Value)}
    study.record("Sub-systems", [*chances.values(), *known_means.values()])
    failed = study.failure_measure
    columns = {
        failed.capitalize(): {name: shown(chance) for name, chance in chances.items()},
        failed.removeprefix("un").capitalize(): {name: _complement(chance) for name, chance in chances.items()},
    }
    if known_means:
        columns["Mean unavailability up to t"] = {name: shown(mean) for name, mean in known_means.items()}
    largest = max(map(float, chances.values())) or 1
    rows: list[Row] = [
        [name, bar(float(chances[name]) / largest), *(column.get(name, "") for column in columns.values())]
        for name in sorted(chances, key=_in_natural_order)
    ]
    return table([Heading("Sub-system"), Heading(""), *(Heading(words, is_number=True) for words in columns)], rows)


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


def _complement(chance: Value) -> str:
    """1 − chance, to the last decimal place that is known."""
    if 0 < chance < 10.0**-_MAX_NINES:
        return f"1 − {chance}"
    with localcontext(prec=chance.digits + _MAX_NINES):
        return f"{1 - Decimal(str(chance)):f}".removesuffix(".0")
