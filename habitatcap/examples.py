"""The bundled examples, and copying one to a folder."""

import filecmp
import shutil
from dataclasses import dataclass
from pathlib import Path

from habitatcap.errors import InputError, suggest
from habitatcap.io.bundled import bundled
from habitatcap.io.output import whole_file
from habitatcap.io.text import read_toml


@dataclass(frozen=True)
class Example:
    """A folder that holds a ``project.toml``, or an ``example.toml`` with ``commands`` to run."""

    folder: Path
    title: str
    commands: list[list[str]]

    def copy_to(self, folder: Path) -> None:
        """Copy the files, refusing to replace one that differs."""
        files = sorted(file for file in self.folder.iterdir() if file.is_file())
        for file in files:
            copy = folder / file.name
            if copy.exists() and not filecmp.cmp(file, copy, shallow=False):
                raise InputError(
                    f"{copy} differs from the example's, and was not replaced. To use your "
                    "version, give it to habitatcap run; or choose another folder with `out`."
                )
        for file in files:
            with whole_file(folder / file.name) as scratch:
                shutil.copyfile(file, scratch)


def examples() -> dict[str, Example]:
    """Every example, by name."""
    found = {}
    for path in sorted([*bundled().glob("*/project.toml"), *bundled().glob("*/example.toml")]):
        content = read_toml(path)
        found[path.parent.name] = Example(
            path.parent, content["title"], content.get("commands", [])
        )
    return found


def find_example(name: str) -> Example:
    """The example of this name."""
    known = examples()
    if name.lower() not in known:
        raise InputError(f"There is no example '{name}'. {suggest(name, known)}")
    return known[name.lower()]


def example_path(name: str = "methow") -> Path:
    """The folder of a bundled example's files.

    Parameters
    ----------
    name
        The example, such as ``"methow"`` or ``"sierra"``.
    """
    return find_example(name).folder
