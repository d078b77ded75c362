"""Where the recordings of each release are kept."""

import json
import re
from pathlib import Path

FOLDER = Path(__file__).parent / "releases"
RELEASES = sorted(path.name for path in FOLDER.iterdir() if path.is_dir())


def recorded(release, name):
    return json.loads((FOLDER / release / f"{name}.json").read_text("utf-8"))


def grouped(values):
    """Values by key, with the stem that several keys share written once."""
    groups = {}
    for key, value in values.items():
        stem = re.match(r"(.*[.:](?=\w+$))?", key)[0]
        groups.setdefault(stem, {})[key.removeprefix(stem)] = value
    return groups


def ungrouped(groups):
    return {stem + end: value for stem, group in groups.items() for end, value in group.items()}


def code_cells(notebook):
    """The code of a notebook, cell by cell, without IPython's magics."""
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    sources = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return [
        "\n".join(line for line in source.splitlines() if not line.startswith("%"))
        for source in sources
    ]
