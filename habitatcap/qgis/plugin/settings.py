"""Where the command is: as the zip recorded it, unless the user has said otherwise."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting

COMMAND = "HABITATCAP_COMMAND"


def installed() -> Any:
    """The ``command`` and the ``species`` of the installation that wrote this plugin."""
    return json.loads(Path(__file__).with_name("installed.json").read_text("utf-8"))


def command() -> Path:
    """The program to call."""
    chosen = str(ProcessingConfig.getSetting(COMMAND) or "").strip().strip('"')
    return Path(chosen or installed()["command"]).expanduser()


def add_to_options(group: str, icon: Any) -> None:
    """Offer the path among Processing's options. It starts blank, so a newer zip's path is used."""
    label = f"Path of the command, if not {installed()['command']}"
    ProcessingConfig.settingIcons[group] = icon
    ProcessingConfig.addSetting(Setting(group, COMMAND, label, "", valuetype=Setting.FILE))
    ProcessingConfig.readSettings()


def remove_from_options() -> None:
    """Withdraw it. QGIS keeps what the user chose."""
    ProcessingConfig.removeSetting(COMMAND)
