"""Redds on the pages: their spots on the map, and observed against predicted in the report."""

from typing import Any

import numpy as np
import pandas as pd

from habitatcap.capacity.allocation.allocation import REDD_FACTOR
from habitatcap.network.redds.columns import REDDS, UNIT, redds_by_year
from habitatcap.present.scene import Scene
from habitatcap.present.symbology import REDD
from habitatcap.runs import Run

MOST_SPOTS, MOST_DOTS, STREAMS_SHOWN = 10_000, 1000, 12
#: A rank correlation needs at least this many reaches.
FEWEST_REACHES = 8
_FINEST_M = 10.0


def has_points(run: Run) -> bool:
    """Whether any redds were given as points."""
    return run.network.redds is not None and bool(run.network.redds["redds"].any())


def redd_layer(scene: Scene) -> dict[str, Any] | None:
    """The spots and their symbol, which ``assets/map/redds.js`` draws."""
    if (spots := redd_spots(scene)) is None:
        return None
    return {"symbol": REDD._asdict(), **spots.fillna(0).to_dict("list")}


def redd_spots(scene: Scene) -> pd.DataFrame | None:
    """``x``, ``y``, ``redds`` and the ``first`` and ``last`` year. Close points share a spot."""
    if (points := scene.run.network.redds) is None or not has_points(scene.run):
        return None
    points = points[points["redds"] > 0]
    xy, cell_m = scene.plane.points(points.geometry), _FINEST_M
    while len(np.unique(cell := np.floor(xy / cell_m) @ [1, 1j])) > MOST_SPOTS:
        cell_m *= 2
    spots = points.assign(x=xy[:, 0], y=xy[:, 1]).groupby(pd.factorize(cell)[0])
    ends = {"first": ("year", "min"), "last": ("year", "max")}
    spots = spots.agg(x=("x", "first"), y=("y", "first"), redds=("redds", "sum"), **ends)
    return pd.DataFrame(spots.round({"x": 0, "y": 0}).sort_values("redds", ascending=False))


def redd_comparison(run: Run) -> dict[str, Any] | None:
    """The redds that were seen, and as many placed by habitat alone and by the run itself."""
    segments = run.segments
    if run.totals.redds is None or not segments[REDDS].any():
        return None
    surveyed = segments[segments[REDDS].gt(0) | segments[REDDS].notna() & segments["suitable"]]
    years, fish = redds_by_year(surveyed), surveyed["capability"].fillna(0)

    def placed(weight: pd.Series) -> pd.Series:
        """Each year's redds, shared by ``weight`` among the segments that it surveyed."""
        shares = years.notna().mul(weight, axis=0)
        return (shares / shares.sum() * years.sum()).sum(axis=1) / years.count(axis=1)

    columns = {"km": surveyed["length_m"] / 1000, "seen": surveyed[REDDS]}
    columns |= {"habitat": placed(fish / surveyed.get(REDD_FACTOR, 1)), "blended": placed(fish)}
    amounts = pd.DataFrame(columns)
    units = amounts.groupby(surveyed[UNIT]).sum()
    per_km = units[["habitat", "seen"]].div(units["km"], axis=0)
    streams = amounts.groupby(surveyed["stream"]).sum().round(1)
    streams = streams.sort_values("seen", ascending=False)
    return {
        "is_blended": REDD_FACTOR in segments,
        "streams": streams.head(STREAMS_SHOWN).to_dict("index"),
        "rest": streams.iloc[STREAMS_SHOWN:].sum().to_dict(),
        "reaches": len(units),
        "correlation": per_km.corr("spearman", min_periods=FEWEST_REACHES).iloc[0, 1],
        **_scatter(per_km.iloc[:: len(per_km) // MOST_DOTS + 1]),
    }


def _scatter(per_km: pd.DataFrame) -> dict[str, Any]:
    """Dots and ticks from 0 to 100 on a square-root scale, which has room for empty reaches."""
    top = float(per_km.max(axis=None)) or 1
    ticks = [0, *(float(f"{top * share:.1g}") for share in (0.06, 0.25, 0.6))]
    return {
        "dots": (100 * np.sqrt(per_km.to_numpy() / top)).round(1).tolist(),
        "ticks": {tick: round(100 * (tick / top) ** 0.5, 1) for tick in ticks},
    }
