"""Each dialog's fields. A field stands for one flag, which its label gives as messages name it."""

from __future__ import annotations

from typing import NamedTuple


class Field(NamedTuple):
    """``kind`` says how QGIS asks for it. A field that is left blank gives no flag."""

    flag: str
    label: str
    kind: str
    advanced: bool = False

    @property
    def name(self) -> str:
        """Its name in models and scripts, such as ``LOCK_IN``."""
        return self.flag.lstrip("-").replace("-", "_").upper()


_BUDGET = Field("--budget", "Budget, such as 500k; with no costs, a number of barriers", "text")
_UNASSESSED = Field("--unassessed", "Passability of unassessed crossings, 0 to 1", "number", True)

FIELDS = {
    "run": (
        Field("--dem", "DEM, alone or for lines with no elevation", "raster"),
        Field("--outlet", "Outlet: keep what lies above it", "point"),
        Field("--species", "Species", "species"),
        Field("--mad", "Mean annual discharge at the outlet, m³/s", "number"),
        Field("--escapement", "Spawners by year: a table or workbook", "file"),
        Field("--barriers", "Barriers", "layer"),
        _BUDGET,
        Field("--stock", "This river's name, in a table of many", "text", True),
        Field("--roads", "Roads, whose crossings are ranked for survey", "layer", True),
        Field("--redds", "Redds", "layer", True),
        Field("--title", "Title", "text", True),
    ),
    "prioritize": (
        _BUDGET,
        Field("--lock-in", "Barriers that must be fixed: ids, with commas", "list"),
        Field("--lock-out", "Barriers that must not be: ids, with commas", "list"),
        Field("--costs", "Table of costs", "file", True),
        Field("--default-cost", "Cost of a barrier that has none", "text", True),
        Field("--weights", "Weights of species, such as coho=2,steelhead=1", "text", True),
        _UNASSESSED,
    ),
    "scenario": (
        Field("--fix", "Barriers to open: ids, with commas, or all", "list"),
        Field("--add-barrier", "Add a barrier here", "point"),
        Field("--flow", "Multiply discharge by", "number"),
        Field("--warming", "Add to summer temperature, °C", "number"),
        Field("--actions", "Restoration projects to rank: a table or GIS file", "file"),
        _UNASSESSED,
    ),
}
