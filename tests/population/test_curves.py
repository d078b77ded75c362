"""Equilibrium points against their definitions, and against Lambert's W."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from habitatcap.population import PopulationSettings, curve_reference_points
from habitatcap.population.reference_points.points import Dynamics, point_draws
from habitatcap.population.stock_recruit.curves import CURVES

RECRUITS = {
    "ricker": lambda a, b, s: a * s * np.exp(-b * s),
    "beverton-holt": lambda a, b, s: a * s / (1 + b * s),
    "hockey-stick": lambda a, b, s: a * np.minimum(s, 1 / b),
}


@pytest.mark.parametrize("model", RECRUITS)
@given(alpha=st.floats(1.05, 60), beta=st.floats(1e-7, 1))
def test_points_meet_their_definitions(model, alpha, beta):
    points = curve_reference_points(alpha, PopulationSettings(model=model), beta=beta)
    smsy, sgen, srep, umsy, msy = (
        points[name].estimate for name in ("smsy", "sgen", "srep", "umsy", "msy")
    )
    spawners = np.linspace(0, srep, 2001)
    assert RECRUITS[model](alpha, beta, srep) == pytest.approx(srep)
    assert RECRUITS[model](alpha, beta, sgen) == pytest.approx(smsy)
    assert RECRUITS[model](alpha, beta, smsy) - smsy == pytest.approx(msy)
    assert np.max(RECRUITS[model](alpha, beta, spawners) - spawners) <= msy * (1 + 1e-9)
    assert umsy == pytest.approx(msy / (msy + smsy))
    assert sgen < smsy < srep


def test_ricker_points_equal_the_lambert_solutions():
    a = np.geomspace(1e-4, 25, 500)
    points = point_draws(CURVES["ricker"], Dynamics(a, np.ones_like(a)))
    umsy = 1 - lambertw(np.exp(1 - a)).real
    np.testing.assert_allclose(points["umsy"], umsy, rtol=1e-9)
    np.testing.assert_allclose(points["sgen"], -lambertw(-umsy * np.exp(-a)).real, rtol=1e-9)


@pytest.mark.parametrize("model", RECRUITS)
@pytest.mark.parametrize("hair", [0, 1e-300, 1e-16, -1e-16, -2])
def test_productivity_at_replacement_gives_no_nan(model, hair):
    points = point_draws(CURVES[model], Dynamics(np.array([hair], dtype=float), np.ones(1)))
    assert np.isfinite([points[name] for name in ("smsy", "sgen", "srep")]).all()
    assert points["umsy"] == pytest.approx(0, abs=1e-12)


def test_hilborns_approximation():
    points = curve_reference_points(np.e**2, PopulationSettings(hilborn=True), beta=0.002)
    assert points["smsy"].estimate == pytest.approx(1000 * (0.5 - 0.14))
    assert points["umsy"].estimate == pytest.approx(2 * (0.5 - 0.14))


def test_hilborns_approximation_warns_outside_its_range():
    points = curve_reference_points(40, PopulationSettings(hilborn=True), beta=0.002)
    assert [finding.kind for finding in points.findings] == ["approximation-poor"]
