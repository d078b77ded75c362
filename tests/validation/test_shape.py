"""The fitted shape on real rivers, and intrinsic potential against two agencies' scores."""

import geopandas as gpd
import numpy as np
import pandas as pd

import habitatcap as hc
from habitatcap.io.bundled import bundled
from tests.rivers import kinds


def test_the_middle_forks_main_stem_holds_few_of_its_fish(data):
    """A census found 1% of the redds there. None of this river's redds is in the fit."""
    result = hc.run(data / "redds/middle_fork_salmon.gpkg", layer="flowlines", mad_m3s=82)
    by_stream = result.streams.set_index("stream")["capacity"]
    assert result.totals.life_history == "stream"
    assert by_stream["Middle Fork Salmon River"] / by_stream.sum() < 0.25
    assert "habitat-limits-level" not in kinds(result)


def test_the_lower_shuswap_stays_prime_for_ocean_type():
    strata = pd.read_csv(bundled("published", "chinook_survey_strata.csv"))
    strata = strata.query("river in ['Lower Shuswap', 'Nicola']")
    segments = strata.rename(columns={"river": "stream"}).assign(known_spawning=True)
    models = hc.capacity.choose_models("chinook", life_history="ocean")
    found = hc.capacity.estimate_capacity(segments, models)
    density = found.columns["capacity"] / segments["length_m"]
    np.testing.assert_allclose(density[segments["stream"] == "Lower Shuswap"], density.max())


def test_noaas_scores_for_the_navarro(data):
    """Through a whole run, from NOAA's own file."""
    lines = gpd.read_file(data / "redds/navarro_chinook.gpkg").reset_index(names="source_id")
    columns = {"slope": "MEAN_GRAD", "mad_m3s": "MEANANNCMS", "channel_width_m": "SACW"}
    result = hc.run(lines, network={"columns": columns}, intrinsic_potential="agrawal2005")
    segments = result.segments[~result.segments["side_channel"]]
    published = lines["CHK_IP_CUR"][segments["source_id"]]
    assert segments["source_id"].nunique() == len(lines)
    np.testing.assert_allclose(segments["intrinsic_potential"], published, atol=0.00004)


def test_netmaps_scores_for_the_dungeness(data):
    names = {"GRADIENT": "gradient", "WIDTH_M": "channel_width_m", "VAL_WIDTH": "valley_width_m"}
    reaches = pd.read_csv(data / "redds/dungeness_netmap.csv").rename(columns=names)
    agrees = (hc.capacity.intrinsic_potential(reaches) - reaches["IP_CHINOOK"]).abs() <= 0.01
    assert agrees.mean() > 0.999
    assert agrees[reaches["IP_CHINOOK"] > 0].mean() > 0.99
