"""What the plots share: their colours, and saving one in the format that its name ends in."""

from pathlib import Path
from typing import TYPE_CHECKING

from habitatcap.errors import InputError
from habitatcap.io.output import whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#555555"

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_DPI = 130


def check_figure_name(path: Path) -> None:
    """Refuse a name that says no format, which a command can do before any work."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path.name} is not a figure's name. End it in .png, .svg or .pdf.")


def save_figure(figure: "Figure", path: Path) -> None:
    """Write the figure whole or not at all."""
    from habitatcap.present.fonts import letter

    check_figure_name(path)
    letter(figure)
    with whole_file(path) as scratch:
        figure.savefig(scratch, dpi=_DPI)
