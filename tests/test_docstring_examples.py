"""The examples in docstrings run, in a folder of simulated files with the names that they use."""

import doctest
import importlib
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyogrio
import pytest

import habitatcap as hc
from tests.compatibility.results import SIMULATED, simulated_services

PACKAGE = Path(hc.__file__).parent
PUBLISHED = hc.example_path("methow").parent / "published"


def docstrings_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>>" in path.read_text("utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
            for found in doctest.DocTestFinder().find(module):
                if found.examples:
                    yield pytest.param(found, id=found.name)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for name in ("broods", "stocks", "rivers", "returns", "gauge", "sites", "redds"):
        shutil.copy(SIMULATED / f"{name}.csv", folder)
    shutil.copy(SIMULATED / "spawners.csv", folder / "escapement.csv")
    shutil.copy(PUBLISHED / "cheakamus_mark_recapture.csv", folder / "marks.csv")
    shutil.copy(PUBLISHED / "chinook_survey_strata.csv", folder / "strata.csv")
    swims = pd.read_csv(SIMULATED / "counts.csv").rename(columns={"live": "count"})
    swims.drop(columns="new_redds").to_csv(folder / "swims.csv", index=False)
    pd.read_csv(SIMULATED / "stocks.csv", usecols=range(3)).to_csv(
        folder / "counts.csv", index=False
    )
    pd.DataFrame({"barrier_id": ["gold"], "cost": 50_000}).to_csv(folder / "costs.csv", index=False)
    lines = pyogrio.read_dataframe(SIMULATED / "river.geojson")
    lines.to_file(folder / "streams.gpkg")
    return folder


@pytest.fixture(scope="module")
def names():
    """What an example may take for granted."""
    methow = hc.example_path("methow")
    broods = pd.read_csv(SIMULATED / "broods.csv")
    return {
        "hc": hc,
        "np": np,
        "run": hc.run(methow / "project.toml", barriers=methow / "invented_barriers.csv"),
        "fit": hc.population.stock_recruit(broods).only.fit,
        "spawners": broods["spawners"],
        "recruits": broods["recruits"],
        "escapement": importlib.import_module("habitatcap.surveys.escapement"),
        "flow": importlib.import_module("habitatcap.surveys.flow"),
        "choose_models": hc.capacity.choose_models,
    }


class AnyOutputUnlessShown(doctest.OutputChecker):
    """An example that shows its output must give it. One that shows none need only run."""

    def check_output(self, want, got, optionflags):
        return not want or super().check_output(want, got, optionflags)


@pytest.mark.parametrize("docstring", list(docstrings_with_examples()))
def test_an_example_runs(docstring, files, names, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))
    plt.switch_backend("agg")
    docstring.globs |= names
    said = []
    with simulated_services():
        result = doctest.DocTestRunner(AnyOutputUnlessShown()).run(docstring, out=said.append)
    plt.close("all")
    assert (result.failed, result.attempted) == (0, len(docstring.examples)), "".join(said)
