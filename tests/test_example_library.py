"""The example library and its plant, against formulas derived for each piece."""

import math

import pytest
from scipy import integrate

import drbd_dsl as d
from examples import plant

YEAR = 8760


def weibull(t, shape, scale):
    return math.exp(-((t / scale) ** shape))


def bridge():
    """Condition on the tie."""
    transformer, breaker = math.exp(-YEAR / 200_000), math.exp(-YEAR / 300_000)
    joined = (1 - (1 - transformer) ** 2) * (1 - (1 - breaker) ** 2)
    return breaker * joined + (1 - breaker) * (1 - (1 - transformer * breaker) ** 2)


def fans():
    """Both last, or one fails at y and the spare, by then aged y / 10, lasts the rest of the year."""

    def switched_at(y):
        return 2.2 / 25_000 * (y / 25_000) ** 1.2 * weibull(y, 2.2, 25_000) * weibull(YEAR - 0.9 * y, 2.2, 25_000)

    lasts = weibull(YEAR, 2.2, 25_000)
    return lasts**2 + 2 * lasts * integrate.quad(switched_at, 0, YEAR, epsabs=1e-13)[0]


def test_the_plant_has_the_reliability_of_its_pieces(tmp_path, capsys):
    train = weibull(YEAR, 1.8, 40_000) * math.exp(-YEAR / 150_000)
    expected = bridge() * (3 * train**2 - 2 * train**3) * fans() * math.exp(-YEAR / 250_000)
    assert float(d.reliability(plant.plant(), YEAR)) == pytest.approx(expected, rel=1e-10)
    plant.main(tmp_path / "plant.html")
    assert f"{fans():.6f}" in capsys.readouterr().out
    assert "relief valve" in (tmp_path / "plant.html").read_text("utf-8")
