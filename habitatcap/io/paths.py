"""The paths in a project file, which must travel with their folder when it is copied."""

import json
import os
from pathlib import Path
from typing import Any

from habitatcap.results import warn

#: How many folders above a project a copy of one of its files is looked for in.
_LEVELS = 3


def seen_from(folder: Path, path: Path) -> str:
    """A path as a project in ``folder`` names it: relative, unless only the root holds both."""
    if path.is_absolute() and path.parts[:2] == folder.parts[:2]:
        return Path(os.path.relpath(path, folder)).as_posix()
    return path.as_posix()


def traced(value: Any, project: Path) -> Any:
    """The content of a ``project`` file, with a warning of each path to an original's files."""
    if isinstance(value, dict):
        return {key: traced(item, project) for key, item in value.items()}
    if isinstance(value, list):
        return [traced(item, project) for item in value]
    if not isinstance(value, str):
        return value
    try:
        if value.startswith("../") and not (project.parent / value).exists():
            return _left_behind(value, project)
        if Path(value).is_absolute():
            _report_nearer_copy(Path(value), project)
    except (OSError, ValueError):  # Text that is no path.
        pass
    return value


def _left_behind(path: str, project: Path) -> str:
    """Where a file was when the run was saved, if the run's folder has since moved without it."""
    ending = tuple(part for part in Path(path).parts if part != "..")
    summary = json.loads(project.with_name("summary.json").read_text("utf-8"))
    inputs = map(Path, summary.get("inputs", ()) if isinstance(summary, dict) else ())
    found = [file for file in inputs if file.is_absolute() and file.parts[-len(ending) :] == ending]
    if len(found) != 1 or not found[0].exists():
        return path
    message = (
        f"{project.name} names {path}, which is not there. The original was read instead: "
        f"{found[0]}. Copy it too, or correct the path."
    )
    warn("original-file-read", message)
    return str(found[0])


def _report_nearer_copy(path: Path, project: Path) -> None:
    """Warn of a whole path, as release 0.1.0 saved them, whose file was copied with the project."""
    here = project.resolve().parent
    for folder in [here, *here.parents][:_LEVELS]:
        if path.is_relative_to(folder):
            return
        for copy in (folder.joinpath(*path.parts[at:]) for at in range(1, len(path.parts))):
            if copy.exists() and copy.resolve() != path.resolve():
                message = (
                    f"{project.name} names {path} in full, so that was read, and not the copy "
                    f"that is nearer. For the copy, change the path to {seen_from(here, copy)}."
                )
                warn("original-file-read", message)
                return
