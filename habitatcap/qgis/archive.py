"""The zip that QGIS's "Install from ZIP" takes."""

import json
import shutil
import sys
import sysconfig
import zipfile
from pathlib import Path

from habitatcap.capacity.catalogue import bundled_species
from habitatcap.errors import InputError
from habitatcap.io.output import whole_file
from habitatcap.version import __version__

#: QGIS imports the plugin by this name, which must not hide the package's own.
FOLDER = "habitatcap_qgis"
_SOURCE = Path(__file__).with_name("plugin")
_METADATA = f"""[general]
name=habitatcap
version={__version__}
qgisMinimumVersion=3.22
description=Salmon and trout habitat capacity, barrier plans and scenarios
about=Adds Run, Prioritize and Scenario to the Processing Toolbox. It needs habitatcap installed.
author=The habitatcap project
category=Analysis
hasProcessingProvider=yes
"""


def installed_command() -> Path:
    """This environment's ``habitatcap``, or else its Python.

    Links are not followed, since a virtual environment's Python is a link that leads out of it.
    """
    return Path(shutil.which("habitatcap", path=sysconfig.get_path("scripts")) or sys.executable)


def write_plugin(path: Path, command: Path) -> None:
    """Write the plugin, with the ``command`` that it calls and the species that it offers."""
    if path.suffix.lower() != ".zip":
        raise InputError(f"QGIS installs a zip, so give `out` a name that ends .zip, not {path}.")
    installed = {"command": str(command), "species": [each.name for each in bundled_species()]}
    with whole_file(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as zipped:
        zipped.writestr(f"{FOLDER}/metadata.txt", _METADATA)
        zipped.writestr(f"{FOLDER}/installed.json", json.dumps(installed, indent=2))
        for file in sorted(_SOURCE.glob("*.py")):
            zipped.writestr(f"{FOLDER}/{file.name}", file.read_bytes())
