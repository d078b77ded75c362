import pandas as pd
import pytest

import habitatcap as hc


def test_sites_are_added_and_those_left_out_are_reported(cli, run, folder, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("site,lon,lat,fish\nPool,-121.61,49.68,12\nLost,,,3\nAway,10,10,4\n")
    result = cli("map", folder, "--sites", sites, "--out", tmp_path / "sites.html", "--json").json
    assert (result["segments"], result["sites"]) == (len(run.segments), 1)
    assert [each["kind"] for each in result["findings"]] == ["site-unlocated", "site-too-far"]
    page = (tmp_path / "sites.html").read_text("utf-8")
    assert '"names":["Pool"]' in page
    assert "off the map: Away" in page


@pytest.mark.parametrize(
    ("table", "out", "said"),
    [
        ("site,fish\nA,1\n", "a.html", "no site with coordinates"),
        ("site,lon,lat\n", "a.html", "sites.csv"),
        ("lon,lat\n121.61,49.68\n", "a.html", "Check the sign"),
        ("lon,lat\n49.68,-121.61\n", "a.html", "swapped"),
        ("lon,lat\n-121.61,49.68\n", "a.png", "must end in .html"),
    ],
)
def test_bad_input_is_refused(cli, run, folder, tmp_path, table, out, said):
    (tmp_path / "sites.csv").write_text(table)
    outcome = cli("map", folder, "--sites", tmp_path / "sites.csv", "--out", tmp_path / out)
    assert outcome.code == 2
    assert said in outcome.err
    assert not (tmp_path / out).exists()


def test_the_runs_own_pages_are_not_replaced(cli, run, folder):
    assert cli("map", folder, "--out", folder / "report.html").code == 2


def test_a_map_is_saved_from_python_with_a_frame_of_sites(run, tmp_path):
    sites = pd.DataFrame({"site": ["Pool", "Away"], "lon": [-121.61, 10], "lat": [49.68, 10]})
    saved = hc.present.save_map(run, tmp_path / "sites.html", sites=sites)
    assert (saved.segments, saved.sites) == (len(run.segments), 1)
    assert [each.kind for each in saved.findings] == ["site-too-far"]
    assert '"names":["Pool"]' in saved.path.read_text("utf-8")


def test_a_row_of_totals_is_no_site(run, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("site,lon,lat\nA,-121.61,49.68\nB,-121.61,49.68\nTotal,-243.22,99.36\n")
    saved = hc.present.save_map(run, tmp_path / "sites.html", sites=sites)
    assert (saved.sites, [each.kind for each in saved.findings]) == (2, ["footer-skipped"])
