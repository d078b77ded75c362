"""Lines that are no stream to a fish, such as pipelines and canals, and the barriers they make."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.network.graph.tree import NONE
from habitatcap.network.passage.barriers import barrier_table
from habitatcap.network.topology.routes import Routes
from habitatcap.results import warn

#: The kind of barrier at the foot of an impassable line, or at the intake of a canal.
KIND = "channel"


def line_barriers(routes: Routes, known_above: Callable[[FloatArray], BoolArray]) -> pd.DataFrame:
    """A barrier where each impassable stretch begins, and where each canal leaves a stream.

    They count as natural, because no plan can fix them. Fish known upstream cancel them.
    """
    _report(routes)
    lines, below = routes.lines, routes.tree.downstream
    impassable = lines.marked("impassable")
    feet = np.flatnonzero(impassable & ~(impassable[below] & (below != NONE)))
    canal = lines.marked("diversion") & routes.side_channel
    tops = np.flatnonzero(canal & (routes.tree.sum_of_inflows(canal) == 0))
    intakes = np.maximum(routes.shapes.end[tops] - 0.01, routes.shapes.start[tops])
    types = lines.table["line_type"]
    names = [*types.iloc[feet], *(f"{name} intake" for name in types.iloc[tops])]
    position = np.append(routes.shapes.start[feet], intakes)
    return barrier_table(
        routes,
        position,
        prefix=KIND,
        kind=KIND,
        name=[name.capitalize() for name in names],
        natural=True,
        passability=0.0,
        status=np.where(known_above(position), "cancelled", "placed"),
    )


def _report(routes: Routes) -> None:
    """Say what the feature codes took out of habitat and out of passage."""
    lines = routes.lines
    if not (other := lines.marked("non_habitat")).any():
        return
    table = lines.table[other].assign(km=routes.shapes.length_m[other] / 1000)
    length_km: pd.Series = table.groupby(["line_type", "impassable"], observed=True)["km"].sum()
    parts = [
        f"{name}, {km:,.1f} km ({'fish cannot pass' if closed else 'passage only'})"
        for (name, closed), km in zip(length_km.index, length_km, strict=True)
    ]
    message = f"By their feature codes, these lines are not habitat: {'; '.join(parts)}."
    if (lines.marked("diversion") & routes.side_channel).any():
        message += " A canal is taken to be closed where it leaves a stream."
    share = float(length_km.sum() * 1000 / routes.shapes.length_m.sum())
    warn("line-type", message, "network.feature_codes", lines.places(other), effect=share)
