"""A shortcut on the desktop, so that the terminal is needed only once."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from habitatcap.errors import OutputError
from habitatcap.io.output import whole_file


def write_shortcut(folder: Path) -> Path:
    """Write the file that starts the app in ``folder``, in a window whose closing stops it."""
    command = [sys.executable, "-m", "habitatcap", "app", str(folder.expanduser().resolve())]
    name, text = _launcher(command, sys.platform)
    path = _desktop() / name
    with whole_file(path) as scratch:
        scratch.write_text(text, "utf-8")
        scratch.chmod(0o755)
    return path


def _launcher(command: list[str], system: str) -> tuple[str, str]:
    if system == "win32":
        line = " ".join(f'"{word}"' for word in command).replace("%", "%%")
        return "habitatcap.bat", f"@chcp 65001 >nul\n@{line}\n"
    if system == "darwin":
        return "habitatcap.command", f"#!/bin/sh\nexec {shlex.join(command)}\n"
    # A desktop entry escapes a character once within quotes, and its backslash again as text.
    quoted = ('"' + re.sub(r'(["`$\\])', r"\\\1", word) + '"' for word in command)
    line = " ".join(quoted).replace("\\", "\\\\").replace("%", "%%")
    entry = f"[Desktop Entry]\nType=Application\nName=habitatcap\nExec={line}\nTerminal=true\n"
    return "habitatcap.desktop", entry


def _desktop() -> Path:
    places = [Path.home() / "Desktop", Path.home() / "OneDrive" / "Desktop"]
    if finder := shutil.which("xdg-user-dir"):  # Linux names the desktop in the user's language.
        answer = subprocess.run([finder, "DESKTOP"], capture_output=True, text=True, check=False)
        places.append(Path(answer.stdout.strip()))
    for place in places:
        if place.is_absolute() and place.is_dir() and place != Path.home():
            return place
    raise OutputError(f"No desktop was found at {places[0]}, so no shortcut was made.")
