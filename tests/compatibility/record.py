"""Record a release: ``python -m tests.compatibility.record CHECKOUT``.

CHECKOUT is a copy of the repository at the release. A recording is made once and never edited.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.compatibility.recordings import FOLDER, code_cells, grouped


def as_text(value, depth):
    """JSON with a line for each entry, down to ``depth``."""
    if not (depth and value and isinstance(value, dict)):
        return json.dumps(value, separators=(",", ":"))
    lines = (f"{json.dumps(key)}:{as_text(item, depth - 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def record(checkout):
    sys.path.insert(0, str(checkout))
    import habitatcap
    from tests.compatibility import interface, results
    from tests.compatibility.cases import CASES

    if not Path(habitatcap.__file__).is_relative_to(checkout):
        sys.exit(f"{checkout} is not a checkout of habitatcap.")
    folder = FOLDER / habitatcap.__version__
    if folder.exists():
        sys.exit(f"{habitatcap.__version__} is already recorded, in {folder}.")
    notebooks = sorted((checkout / "notebooks").glob("*.ipynb"))
    python = interface.describe_python([cell for path in notebooks for cell in code_cells(path)])
    with tempfile.TemporaryDirectory() as scratch:
        workspace = results.Workspace(Path(scratch))
        found = {
            name: grouped(results.describe(CASES[name], workspace.observe(name))) for name in CASES
        }
    (folder / "notebooks").mkdir(parents=True)
    for path in notebooks:
        shutil.copy(path, folder / "notebooks")
    parts = {"python": python, "commands": interface.describe_commands(), "results": found}
    for name, content in parts.items():
        (folder / f"{name}.json").write_text(as_text(content, 2) + "\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
