"""Tables against the closed forms that they are made from."""

import pytest
from gmpy2 import mpq
from mpmath import MPContext

from drbd_dsl.derivation.breakpoints import Breakpoint
from drbd_dsl.mpmath_backend.arithmetic import PassSettings, WithError, rounded
from drbd_dsl.mpmath_backend.tables import Table, Tables

BITS, REACH, PEAK = 60, mpq(3), mpq(7, 10)
mp = MPContext()
mp.prec = PassSettings(BITS).working_bits


def table_of(function, breakpoints=(), confirming=False):
    """The table, and the ages at which it has asked for a value."""
    asked = []

    def sample(age):
        asked.append(age)
        return WithError(function(age))

    return Table(Tables(mp, PassSettings(BITS, confirming)), sample, breakpoints, REACH), asked


def two_powers(age):
    x = rounded(mp, age)
    return (x**-0.5 + x**1.25) * mp.exp(-(x**4))


def pole_at_1(age):
    return rounded(mp, age - 1) ** -0.5 if age > 1 else mp.zero


def faint_peak(age):
    return 1 + mp.exp(-(rounded(mp, (age - PEAK) * 10**6) ** 2)) / 1000


def undeclared_jump(age):
    return mp.exp(rounded(mp, age)) * (2 if age > PEAK else 1)


@pytest.mark.parametrize(
    ("function", "breakpoints", "ages"),
    [
        (two_powers, [], ["1e-300", "1e-9", "0.3", "3"]),
        (pole_at_1, [Breakpoint(mpq(1))], ["0.2", "0.999", "1.000000000000000000000000000000000000000000001", "2.5"]),
        (faint_peak, [Breakpoint(PEAK, mpq(1, 10**6))], ["0.6", "0.7000005"]),
        (undeclared_jump, [], ["0.69999", "0.70001"]),
    ],
)
def test_a_table_has_relative_digits_and_knows_its_error(function, breakpoints, ages):
    table, asked = table_of(function, breakpoints)
    for age in map(mpq, ages):
        found, expected = table.at(age, mp.zero), function(age)
        assert abs(found.value - expected) <= found.error <= mp.ldexp(expected, 4 - BITS)
    assert 0 < min(asked) < max(asked) <= REACH


def test_a_confirming_pass_has_other_samples():
    (first, asked), (second, asked_again) = table_of(two_powers), table_of(two_powers, confirming=True)
    for table in (first, second):
        table.at(mpq(1, 100), mp.zero)
    assert asked
    assert not set(asked) & set(asked_again)


def test_tables_of_tables_need_no_deep_stack():
    tables = Tables(mp, PassSettings(16))
    table = Table(tables, lambda age: WithError(rounded(mp, age)), [], REACH)
    for _ in range(250):
        table = Table(tables, lambda age, below=table: below.at(mpq(1), mp.zero), [], REACH)
    assert abs(table.at(mpq(2), mp.zero).value - 1) < 1e-9
