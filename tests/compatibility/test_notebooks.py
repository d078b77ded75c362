"""The notebooks of each release run as they were written."""

import ast

import matplotlib.pyplot as plt
import pytest

from tests.compatibility.recordings import FOLDER, code_cells


@pytest.mark.parametrize(
    "path",
    sorted(FOLDER.glob("*/notebooks/*.ipynb")),
    ids=lambda path: f"{path.parents[1].name}-{path.stem}",
)
def test_a_released_notebook_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {}
    for cell in code_cells(path):
        steps = ast.parse(cell).body
        last = steps.pop() if steps and isinstance(steps[-1], ast.Expr) else None
        exec(compile(ast.Module(steps, []), path.name, "exec"), names)
        if last:
            shown = eval(compile(ast.Expression(last.value), path.name, "eval"), names)
            assert getattr(shown, "_repr_html_", None) is None or shown._repr_html_() != ""
            assert repr(shown)
    plt.close("all")
