"""Redd surveys, from the file to the level. Every river and redd here is simulated."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import habitatcap as hc
from habitatcap.errors import InputError
from tests.rivers import finding, kinds, km, layer, lon_lat, points, sloping, split_at_random

MAIN, CREEK = [(0, 20_000), (0, 10_000), (0, 0)], [(4000, 13_000), (0, 10_000)]
#: Redds in each of the main stem's kilometres from 2 to 6.
COUNTS = [40, 0, 5, 80, 10]


def river():
    names = {"name": ["Main", "Main", "Creek"], "drainage_area_km2": [300, 500, 150]}
    return sloping(MAIN[:2], MAIN[1:], CREEK, **names)


def redds(counts=COUNTS, *, first_km=2, **columns):
    y = np.concatenate([np.linspace(100, 900, n) + 1000 * at for at, n in enumerate(counts)])
    return points(*((12, at + 1000 * first_km) for at in y)).assign(**columns)


def network(given, **options):
    return hc.build_network(river(), mad_m3s=12, redds=given, **options)


def run(given=None, lines=None, **options):
    lines = river() if lines is None else lines
    options = {"life_history": "ocean", "capacity": {"draws": 200}} | options
    return hc.run(lines, mad_m3s=12, redds=given, **options)


def by_km(result, column, stream="Main"):
    rows = result.segments.query("stream == @stream")
    return rows[column].groupby((rows["route_measure_m"] + 1) // 1000).sum(min_count=1).to_numpy()


def reaches(*spans, **columns):
    table = pd.DataFrame(spans, columns=["from_km", "to_km"])
    return table.assign(stream="Main", **columns)


@pytest.fixture(scope="module")
def alone():
    return run()


@pytest.fixture(scope="module")
def blended():
    return run(redds(year=2020))


def test_unsurveyed_is_blank_and_empty_is_zero(blended):
    np.testing.assert_array_equal(by_km(blended, "redds")[:8], [np.nan, np.nan, *COUNTS, np.nan])
    assert "5 km" in finding(blended, "redds-extent-inferred").message


def test_well_surveyed_reaches_follow_the_redds_and_the_rest_the_model(alone):
    blended = run(redds(np.multiply(COUNTS, 10)))
    fish, modelled = by_km(blended, "capacity"), by_km(alone, "capacity")
    assert fish[2:7] / fish[2:7].sum() == pytest.approx(np.divide(COUNTS, 135), abs=0.01)
    assert fish[3] > 0
    assert np.delete(fish, range(2, 7)) == pytest.approx(np.delete(modelled, range(2, 7)))
    assert blended.segments["capacity"].sum() == pytest.approx(blended.capacity.estimate)
    assert blended.capacity.estimate == pytest.approx(alone.capacity.estimate)


def test_a_few_redds_move_the_map_little(alone):
    change = by_km(run(redds([1, 0, 0, 0, 1], year=2020)), "capacity") / by_km(alone, "capacity")
    assert change.min() > 0.8
    assert change.max() < 1.5


def test_a_reach_surveyed_only_in_a_poor_year_is_not_marked_down():
    good = reaches((0, 2), (2, 4), year=2020, redds=400)
    poor = reaches((2, 4), (4, 6), year=2021, redds=40)
    factor = by_km(run(pd.concat([good, poor])), "redd_factor")
    assert factor[:6] == pytest.approx(factor[0], rel=0.1)


def test_a_stated_extent_makes_its_empty_reaches_count(alone):
    result = run(redds(year=2020), redds_surveyed=reaches((0, 12)))
    assert by_km(result, "redds")[[0, 11]].tolist() == [0, 0]
    assert by_km(result, "capacity")[11] < 0.2 * by_km(alone, "capacity")[11]
    assert "redds-extent-inferred" not in kinds(result)
    assert "redds-outside-survey" in kinds(network(redds(), redds_surveyed=reaches((0, 4))))


def _ends():
    (west, south), (east, north) = lon_lat(10, 9000), lon_lat(10, 11_000)
    return pd.DataFrame(
        [{"start_lon": east, "start_lat": north, "end_lon": west, "end_lat": south}]
    )


@pytest.mark.parametrize(
    "options",
    [
        {"given": reaches((9, 11), redds=30)},
        {"given": reaches((11, 9), (11, 9), redds=30)},
        {"given": reaches((9, 11), (15, 16), **{"2020": [30, None]})},
        {"given": layer([(15, 9000), (15, 11_000)], n_redds=[30])},
        {"given": _ends().assign(redds=30)},
        {
            "given": pd.DataFrame({"reach": ["a"], "redds": [30]}),
            "redds_surveyed": reaches((9, 11), reach="A"),
        },
    ],
)
def test_every_form_of_a_count_by_reach(options):
    found = np.nan_to_num(by_km(network(**options), "redds"))
    assert found == pytest.approx(np.isin(np.arange(20), [9, 10]) * 15, abs=0.2)


def test_a_count_for_a_whole_stream_leaves_its_inside_to_the_model(alone):
    result = run(pd.DataFrame({"stream": ["main", "Creek"], "year": 2020, "redds": [50, 150]}))
    change = by_km(result, "capacity") / by_km(alone, "capacity")
    assert change == pytest.approx(change[0])
    creek = result.streams.set_index("stream")["capacity"]["Creek"]
    assert creek / result.capacity.estimate == pytest.approx(0.75, abs=0.02)


def test_tables_kml_and_gpx_read_alike(tmp_path):
    xy = redds([2, 1]).to_crs(4326).get_coordinates().to_numpy()
    marks = "".join(
        f"<Placemark><Point><coordinates>{x},{y}</coordinates></Point></Placemark>" for x, y in xy
    )
    waypoints = "".join(
        f'<wpt lon="{x}" lat="{y}"><time>2020-09-01T10:00:00Z</time></wpt>' for x, y in xy
    )
    files = {
        "a.kml": f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>',
        "a.gpx": f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{waypoints}</gpx>',
        "a.csv": "Longitude,Latitude\n" + "".join(f"{x},{y}\n" for x, y in xy),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        found = network(tmp_path / name)
        assert by_km(found, "redds")[2:4].tolist() == [2, 1]
        assert ("redds_2020" in found.segments) == (name == "a.gpx")


def test_a_point_between_a_river_and_a_rill_goes_to_the_river():
    lines = sloping(MAIN[:2], MAIN[1:], [(200, 10_100), (0, 10_000)], name=["Main", "Main", "Rill"])
    found = hc.build_network(lines, redds=points((35, 10_020)))
    assert found.redds["stream"].tolist() == ["Main"]


def test_far_points_are_left_out_with_their_place():
    found = network(points((0, 500), (900, 500)))
    assert "900 m" in finding(found, "redds-unplaced").places[0].detail
    assert found.segments["redds"].sum() == 1


def test_swapped_coordinates_are_named():
    with pytest.raises(InputError, match="swapped"):
        network(points((5000, 0), (6000, 0)))
    assert "swapped" in finding(network(points((0, 500), (6000, 0))), "redds-unplaced").message
    with pytest.raises(InputError, match="swapped"):
        network(pd.DataFrame([lon_lat(0, 500)], columns=["lat", "lon"]))


@pytest.mark.parametrize(("ids", "total"), [({"redd_id": [1, 1, 2]}, 2), ({}, 3)])
def test_only_an_id_shows_that_a_row_is_a_copy(ids, total):
    found = network(points(*[(0, 500)] * 3, **ids))
    assert found.segments["redds"].sum() == total
    assert "redds-repeated" in kinds(found)


def test_a_point_without_coordinates_does_not_survey_its_whole_stream():
    given = pd.DataFrame([lon_lat(0, 500), (None, None)], columns=["lon", "lat"])
    found = network(given.assign(stream="Main", date="09/01/2020"))
    assert km(found.segments, found.segments["redds_2020"].notna()) == pytest.approx(1)
    assert "redds-unplaced" in kinds(found)


def test_a_reach_with_one_end_is_refused_and_one_cut_short_is_reported():
    with pytest.raises(InputError, match="one end"):
        network(reaches((2, None), redds=10))
    assert "redds-reach-cut-short" in kinds(network(reaches((15, 30), redds=10)))


def test_a_density_is_not_taken_for_one_redd():
    with pytest.raises(InputError, match="redds counted"):
        network(points((0, 500), redds_per_km=[12]))


def test_redds_prove_access_and_spawning():
    profile = [(0, 4000, 260), (0, 1100, 130), (0, 1000, 103), (0, 0, 100)]
    lines = layer(profile, name=["Main"])
    above = points((0, 2400), (0, 2500), (0, 2600), year=[2020] * 3)
    falls = points((0, 500), passability=[0], type=["falls"])
    assert by_km(run(lines=lines), "capacity")[2] == 0
    proved = run(above, lines, barriers=falls)
    assert (by_km(proved, "capacity") > 0).tolist() == [True, False, True, False]
    assert "barrier-cancelled" in kinds(proved)
    assert by_km(run(above.assign(year=1960), lines, barriers=falls), "capacity")[2] == 0
    dammed = run(above, lines, barriers=falls.assign(type="dam"))
    assert by_km(dammed, "capacity")[2] == 0
    assert "redds-above-barrier" in kinds(dammed)


def test_a_redd_beside_a_dam_does_not_cancel_it():
    found = network(points((0, 520)), barriers=points((0, 500), passability=[0]))
    assert found.barriers["status"].tolist() == ["placed"]


def test_a_census_sets_the_level_as_its_escapement_would(tmp_path):
    pd.DataFrame({"year": [2020], "spawners": [270]}).to_csv(tmp_path / "e.csv")
    census = run(redds(year=2020), redds_surveyed="all")
    counted = run(escapement=tmp_path / "e.csv")
    assert census.capability.estimate == pytest.approx(counted.capability.estimate)
    assert census.totals.count_years == [2020]


def test_no_year_is_counted_twice(tmp_path):
    pd.DataFrame({"year": [2020], "spawners": [200]}).to_csv(table := tmp_path / "e.csv")
    both = run(redds(year=2020), redds_surveyed="all", escapement=table)
    assert both.capability.estimate == pytest.approx(run(escapement=table).capability.estimate)
    more = run(redds(year=2021), redds_surveyed="all", escapement=table)
    assert more.totals.count_years == [2020, 2021]


def test_a_partial_survey_raises_a_level_that_it_exceeds(alone):
    result = run(reaches((2, 4), year=2020, redds=50_000))
    assert by_km(result, "capability")[2:4].sum() == pytest.approx(100_000)
    assert by_km(result, "capability")[5] == pytest.approx(by_km(alone, "capability")[5])
    assert result.segments["capability"].sum() == pytest.approx(result.capability.estimate)


def test_other_models_are_not_blended():
    with_redds, without = (run(given, model="index-rivers") for given in (redds(year=2020), None))
    assert by_km(with_redds, "capacity") == pytest.approx(by_km(without, "capacity"))
    assert "redds-not-blended" in kinds(with_redds)


def test_a_species_with_no_level_is_blended_too():
    options = {"species": "rainbow-trout", "life_history": None}
    result = run(redds(), capacity={"spawners_per_km": 10}, **options)
    fish = by_km(result, "capacity")[2:7]
    assert fish.sum() == pytest.approx(5 * 10)
    assert fish.argsort().tolist() == np.argsort(COUNTS).tolist()
    assert result.scenario(flow=1).capacity.change.estimate == pytest.approx(0)


def test_the_blend_does_not_depend_on_where_lines_are_split(blended):
    split = run(redds(year=2020), split_at_random(river(), 1))
    assert by_km(split, "capacity") == pytest.approx(by_km(blended, "capacity"))


def test_a_saved_run_keeps_the_blend_without_the_file(tmp_path):
    redds(year=2020).to_file(file := tmp_path / "redds.gpkg")
    fresh = run(file, out=tmp_path / "out", maps=False)
    file.unlink()
    saved = hc.open_run(tmp_path / "out")
    assert saved.totals.redds == fresh.totals.redds
    assert len(saved.network.redds) == 135
    above = saved.network.upstream(*lon_lat(0, 5000))
    assert above["redds"].sum() == pytest.approx(90)
    lost = saved.scenario(add_barriers=[(*lon_lat(0, 5000), 0)]).capacity.change.estimate
    assert -lost == pytest.approx(above["capacity"].sum())
    assert -lost == pytest.approx(saved.total(above)["capacity"].estimate)
    assert "Redds, observed and predicted" in (tmp_path / "out" / "report.html").read_text()


def test_points_as_a_distribution():
    result = run(habitat={"distribution": redds()})
    assert result.totals.spawning_km == pytest.approx(6.9 - 2.1 + 0.5, abs=0.01)


def test_escapement_from_points(cli, tmp_path):
    years = pd.concat([redds([3], year=2020, stream="A"), redds([5], year=2021, stream="A")])
    years.to_file(file := tmp_path / "redds.gpkg")
    found = cli("escapement", "redds", file, "--redds-per-female", 1, "--json").json["years"]
    assert {year: each["escapement"]["estimate"] for year, each in found.items()} == {
        "2020": 6,
        "2021": 10,
    }


def test_calibration_takes_each_stratum_s_best_year(alone):
    both = pd.concat([redds(year=2020), redds([10, 0, 25], year=2021)])
    (fitted,) = hc.capacity.calibrate(both, segments=alone.segments).rivers.values()
    assert fitted.strata["spawners"].tolist() == [80, 0, 50, 160, 20]
    assert fitted.strata["gradient"].tolist() == pytest.approx([0.003] * 5)
    assert fitted.biostandard.linear.density == pytest.approx(310 / 5)
    with pytest.raises(InputError, match="run"):
        hc.capacity.calibrate(both)


def test_two_years_of_the_middle_fork_predict_the_third(data):
    file = data / "redds" / "middle_fork_salmon.gpkg"
    seen = gpd.read_file(file, layer="redds")
    result = hc.run(file, mad_m3s=82, redds=seen[seen["year"] < 2003])
    # Each redd is counted on its nearest line. A km is scored if it lies between two redds of one
    # monitored reach in 2003, since the others may not have been walked.
    segments = result.segments.set_index("segment_id")
    seen = seen.join(result.network.snap(seen.geometry)).dropna(subset="segment_id")
    seen = seen.join(segments[["stratum_id", "route_id"]], "segment_id")
    walked = seen[seen["year"] == 2003].groupby(["route_id", "reach"])["stratum_id"]
    scored = np.unique(np.concatenate([np.arange(k.min(), k.max() + 1) for _, k in walked]))
    strata = segments.groupby("stratum_id")[["capacity", "length_m"]].sum()
    counts = pd.crosstab(
        seen["stratum_id"], seen["year"].lt(2003).map({True: "raw", False: "next"})
    )
    per_km = strata.join(counts).fillna(0).div(strata["length_m"], axis=0).loc[scored]
    correlation = per_km.corr("spearman")["next"]
    assert correlation["capacity"] >= max(0.65, correlation["raw"])
