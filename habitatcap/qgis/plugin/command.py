"""Calling the installed command in its own environment. Nothing here needs QGIS."""

from __future__ import annotations

import json
import os
import shlex
import subprocess
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

#: Of a reply. The plugin and the command are updated separately, so they may differ.
FORMAT_VERSION = 1
#: Leads a line of standard error that gives a percentage and a step.
STEP = "Step: "
SETTING_PLACE = "Settings > Options > Processing > Providers > habitatcap"

#: Variables that QGIS sets to find its own libraries, and that would mislead another Python.
_OF_QGIS = (
    *("PYTHON", "__PYVENV", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QT_", "QGIS_"),
    *("OSGEO4W", "LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_", "MPLBACKEND"),
)
_SECONDS_TO_TIDY = 5


class CommandError(Exception):
    """The command gave no result. The message is for the user."""


class CancelledError(CommandError):
    """The user stopped the command."""


def own_environment(inherited: Mapping[str, str], command: Path) -> dict[str, str]:
    """QGIS's environment without what points to its own Python, PROJ and GDAL."""
    kept = {key: value for key, value in inherited.items() if not key.upper().startswith(_OF_QGIS)}
    folders = [folder for folder in kept.get("PATH", "").split(os.pathsep) if folder]
    if root := inherited.get("OSGEO4W_ROOT"):  # Windows finds libraries by PATH.
        folders = [folder for folder in folders if not Path(folder).is_relative_to(root)]
    kept["PATH"] = os.pathsep.join([str(command.parent), *folders])
    kept["PYTHONIOENCODING"] = "utf-8"
    return kept


def words_of(text: str) -> list[str]:
    """Typed flags, split as a shell would, but with the backslashes of Windows paths kept."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise CommandError(f"A quotation mark is not closed in: {text}") from None


def as_typed(words: Sequence[str]) -> str:
    """The line that gives these words in this system's terminal."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def call(
    command: Path,
    arguments: Sequence[str],
    on_step: Callable[[int, str], object],
    is_cancelled: Callable[[], bool],
) -> dict[str, Any]:
    """The reply of ``command``, which is habitatcap or the Python that it is installed in."""
    program = [str(command)]
    if command.name.lower().startswith("python"):
        program += ["-P", "-m", "habitatcap"]
    said: list[str] = []
    with tempfile.TemporaryFile() as printed:  # A pipe would fill, and stall the command.
        try:
            process = subprocess.Popen(
                [*program, "for-qgis", *arguments, "--json"],
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=subprocess.PIPE,
                env=own_environment(os.environ, command),
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise CommandError(
                f"habitatcap could not be started from {command} ({error.strerror}). "
                f"Give its path in {SETTING_PLACE}."
            ) from None
        listener = threading.Thread(target=_listen, args=(process.stderr, on_step, said))
        listener.daemon = True
        listener.start()
        while process.poll() is None:
            if is_cancelled():
                _stop(process)
                if process.returncode != 0:  # Else it had just finished, and its result stands.
                    raise CancelledError("Cancelled.")
            _has_ended(process, within=0.1)
        listener.join(_SECONDS_TO_TIDY)
        printed.seek(0)
        return _reply(printed.read(), process.returncode, said, command)


def _listen(lines: TextIO, on_step: Callable[[int, str], object], said: list[str]) -> None:
    with lines:
        for line in lines:
            percent, _, step = line.removeprefix(STEP).strip().partition(" ")
            if line.startswith(STEP) and percent.isdigit():
                on_step(int(percent), step)
            else:
                said.append(line.rstrip())


def _has_ended(process: subprocess.Popen[str], within: float) -> bool:
    try:
        process.wait(within)
    except subprocess.TimeoutExpired:
        return False
    return True


def _stop(process: subprocess.Popen[str]) -> None:
    """Ask first, so that the command can remove its half-written files."""
    process.terminate()
    if not _has_ended(process, within=_SECONDS_TO_TIDY):
        process.kill()
        process.wait()


def _reply(printed: bytes, code: int, said: list[str], command: Path) -> dict[str, Any]:
    try:
        reply = json.loads(printed)
    except ValueError:
        reply = None
    if isinstance(reply, dict) and "error" in reply:
        raise CommandError(reply["error"]["message"])
    if code != 0 or not isinstance(reply, dict):
        raise CommandError(
            f"{command} gave no result (exit code {code}). Check that it is habitatcap 0.3.0 or "
            f"later, in {SETTING_PLACE}.\n" + "\n".join(said[-20:])
        )
    if reply.get("format_version") != FORMAT_VERSION:
        raise CommandError(
            f"This plugin is of another release than {command}. Make it again with "
            "habitatcap qgis-plugin, and install that."
        )
    reply["findings"] += [{"severity": "warning", "text": line} for line in said if line]
    return reply
