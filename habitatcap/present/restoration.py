"""A run's restoration projects, as the map shows them. ``assets/map/restoration.js`` reads this."""

from typing import Any

import numpy as np

from habitatcap.present.scene import Scene


def restoration_layer(scene: Scene) -> dict[str, Any] | None:
    """Each ranked row's place in the map's plane, and its figures as the report words them."""
    if (ranking := scene.run.restoration) is None:
        return None
    grid, rows = ranking.grid(), []
    for row, cells in zip(ranking.rows, grid.as_text(), strict=True):
        x, y = np.nan_to_num(scene.plane.project(np.array([[row["lon"], row["lat"]]])))[0].round()
        facts = list(zip(grid.header, cells, strict=True))[1:]
        shown = {name: row[name] for name in ("name", "action", "remark")}
        rows.append({**shown, "x": float(x), "y": float(y), "facts": facts})
    return {"heading": ranking.heading, "rows": rows}
