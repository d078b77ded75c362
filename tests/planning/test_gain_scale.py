"""Gains as a percentage, a length and a good year's spawners, on a simulated river."""

import math

import pytest

import habitatcap as hc
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from tests.rivers import fork, points


@pytest.mark.parametrize("species", ["chinook", "coho"])
def test_every_road_leads_with_the_share_of_barrier_free_capacity(species):
    dam = points((0, 2000), barrier_id=["dam"], kind="dam")
    options = {"mad_m3s": 12, "species": species, "capacity": {"draws": 200}}
    barred, free = hc.run(fork(), barriers=dam, **options), hc.run(fork(), **options)
    percent = 100 * (1 - barred.capacity.estimate / free.capacity.estimate)
    record = math.exp(fitted_populations(species).record.log_mean)
    good_year = (free.capability.estimate - barred.capability.estimate) / record

    plan, scenario = barred.prioritize(1), barred.scenario(fix="all")
    for result in (plan, scenario):
        assert result.to_json()["gain_percent"] == pytest.approx(percent)
        assert result.to_json()["gain_good_year"].estimate == pytest.approx(good_year)
    for said in (str(plan), str(scenario), barred.brief.barriers):
        assert said.index(f"{percent:.0f}% of barrier-free") < said.index("km") < said.index("good")


def test_a_species_with_no_density_gains_a_share_of_its_habitat():
    dam = points((0, 2000), barrier_id=["dam"], kind="dam")
    run = hc.run(fork(), mad_m3s=12, species="sockeye", barriers=dam)
    plan = run.prioritize(1)
    whole_km = run.totals.spawning_km + plan.gain_km
    assert plan.gain_percent == pytest.approx(100 * plan.gain_km / whole_km)
    assert "barrier-free habitat" in str(plan)
    assert "spawners" not in str(plan)
