import datetime
import html
import re
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import habitatcap as hc
from habitatcap.present.fonts import letter
from habitatcap.present.report import report_page
from habitatcap.results import collecting, rounded

pytestmark = pytest.mark.filterwarnings("ignore:No installed font")


def text_of(page):
    body = re.sub(r"<[^>]+>", " ", page.partition("<body>")[2])
    text = " ".join(html.unescape(body).split())
    assert not re.search(r"\b(nan|None|NA)\b(?! is published)", text)
    return text


def test_the_answer_comes_first_and_names_stay_as_typed(visit, run, folder, names):
    page = visit(folder / "report.html", viewport={"width": 360, "height": 700})
    answer = page.inner_text("#answer")
    assert answer.startswith(f"These streams could hold about {rounded(run.capacity.estimate)} ")
    assert f"{rounded(run.capacity.lower)} to {rounded(run.capacity.upper)}" in answer
    assert names[0] + names[1] in answer
    assert page.title().startswith(names[4])
    assert set(names) <= set(page.locator("#streams td:first-child").all_text_contents())
    assert page.locator("#map img").evaluate("picture => picture.naturalWidth") == 1600
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_tables_hold_the_runs_figures(run, folder):
    text = text_of((folder / "report.html").read_text("utf-8"))
    for model in run.summary["models"].values():
        assert rounded(model["capacity"]["estimate"]) in text
    assert rounded(run.summary["reference_points"]["smsy"]["estimate"]) in text
    weir = run.barriers.set_index("barrier_id").loc["weir"]
    percent = 100 / run.totals.potential_capacity.estimate
    gains = f"{rounded(weir.gain_alone * percent)}% {rounded(weir.gain_with_below * percent)}%"
    assert f"Weir Dam on Main River, km 1.5 80% {gains}" in text
    assert all(" ".join(each.spelled().message.split()) in text for each in run.findings)


def test_the_first_page_is_a_dated_brief_and_the_pages_link_to_each_other(visit, run, folder):
    page = visit(folder / "report.html", viewport={"width": 695, "height": 927})  # Letter paper.
    brief = page.inner_text("#brief")
    assert run.reference_points["smsy"].rounded() in " ".join(brief.split())
    assert page.get_attribute("time", "datetime") <= str(datetime.date.today())
    page.emulate_media(media="print")
    assert page.locator("#first-page").bounding_box()["height"] <= 927
    page.emulate_media(media="screen")
    page.click("#to-map")
    page.wait_for_selector("body[data-drawn]")
    assert page.inner_text("#brief").split() == brief.split()
    page.click("#to-report")
    page.wait_for_url("**/report.html")


def test_a_picture_borrows_fonts_and_says_when_none_will_do():
    figure = Figure()
    borrowed, lacking = figure.text(0, 0, "\u23b0 Creek"), figure.text(0, 0, "\U00016fe4 Creek")
    with collecting() as findings:
        letter(figure)
    assert len(borrowed.get_fontfamily()) == 2  # Matplotlib's STIX has it, and DejaVu has not.
    assert (lacking.get_text(), [each.kind for each in findings]) == ("? Creek", ["font-missing"])


def test_a_formula_stays_text_in_the_csv(run, folder):
    assert "'=1+1" in pd.read_csv(folder / "streams.csv")["stream"].tolist()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"species": "sockeye"}, "No density is known for sockeye"),
        ({"species": "coho"}, "real coho populations"),
        ({"model": "index-rivers"}, "at the Fraser's best densities"),
        ({"model": "density-linear"}, "This model gives no range"),
        ({"model": "suitability-linear"}, "leaves out the large differences between rivers"),
        ({"barriers": None}, "knows of no artificial barrier"),
        ({"change": lambda lines: lines.assign(mad_m3s=0.01)}, "No chinook spawning habitat"),
        ({"change": lambda lines: lines.to_crs(4326)}, "could hold about"),
        (
            {
                "change": lambda lines: lines.drop(index=1),
                "network": {"detached": "accessible", "wide_gap_m": 0},
            },
            "in 2 basins",
        ),
        ({"access": {"barrier_gradient": 0.001}}, "cut off all"),
    ],
)
def test_unusual_runs_say_what_they_lack(simulate, tmp_path, options, said):
    simulate(out=tmp_path, **options)
    assert said in text_of((tmp_path / "report.html").read_text("utf-8"))
    assert Image.open(tmp_path / "map.png").width == 1600


def test_counts_add_status_and_plots_and_no_path_is_shown(simulate, tmp_path):
    counts = tmp_path / "private" / "counts.csv"
    counts.parent.mkdir()
    pd.DataFrame({"year": range(2015, 2023), "spawners": 1}).to_csv(counts, index=False)
    run = simulate(population={"escapement": counts})
    findings = (*run.findings, hc.Finding("odd-file", f"{counts} is odd."))
    replace(run, network=replace(run.network, findings=findings)).save(tmp_path / "out")
    report, page = (
        (tmp_path / "out" / name).read_text("utf-8") for name in ("report.html", "map.html")
    )
    assert f"Status in 2022: {run.population.status.overall.zone}" in text_of(report)
    assert "fished" in text_of(report)
    vital = [each for each in run.findings if each.kind == "counts-below-habitat"]
    assert vital
    for lead in (report.partition('id="population"')[0], page.partition('id="search"')[0]):
        assert all(each.message[:40] in html.unescape(lead) for each in vital)
    assert 'alt="Spawners by year' in report
    for text in (report, page):
        assert "counts.csv is odd" in text
        assert str(tmp_path) not in text


def test_a_saved_run_gives_the_same_report(run, folder):
    assert text_of(report_page(hc.open_run(folder), {})) == text_of(report_page(run, {}))


def test_without_maps_no_drawing_library_is_loaded(run, folder, tmp_path):
    script = (
        "import sys, habitatcap\n"
        "habitatcap.open_run(sys.argv[1]).save(sys.argv[2], maps=False)\n"
        "assert not {'matplotlib', 'folium'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, folder, tmp_path], check=True)
    assert '<img src="data' not in (tmp_path / "report.html").read_text("utf-8")
    assert not list(tmp_path.glob("map.*"))
