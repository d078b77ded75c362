"""The size and reach of a network, in a few figures."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from habitatcap.network.graph.tree import Tree
from habitatcap.network.passage.access import compute_access
from habitatcap.results import counted
from habitatcap.version import __version__

_OUTLET_COLUMNS = ["stream", "stream_order", "drainage_area_km2", "mad_m3s"]


@dataclass(frozen=True)
class NetworkSummary:
    """The size and reach of a network, and its main outlet.

    Attributes
    ----------
    habitatcap_version
        The version that measured it.
    segment_count, basin_count
        Its segments, and its separate drainages.
    network_km, accessible_km, potential_accessible_km
        All of its stream, what fish reach, and what they would with no artificial barrier.
    accessible_area_km2
        The area drained, less that above listed barriers which stop all fish; None if not known.
    outlet
        The main outlet's ``stream``, ``stream_order``, ``drainage_area_km2`` and ``mad_m3s``.
    """

    habitatcap_version: str
    segment_count: int
    basin_count: int
    network_km: float
    accessible_km: float
    potential_accessible_km: float
    accessible_area_km2: float | None
    outlet: dict[str, Any] | None

    @classmethod
    def of(cls, segments: pd.DataFrame, barriers: pd.DataFrame) -> Self:
        """Measure a network's segments and barriers."""
        outlets = segments[segments["downstream_id"].isna() & segments["connected"]]
        return cls(
            habitatcap_version=__version__,
            segment_count=len(segments),
            basin_count=outlets["to_node"][~outlets["side_channel"]].nunique(),
            network_km=length_km(segments),
            accessible_km=length_km(segments, segments["accessible"]),
            potential_accessible_km=length_km(segments, segments["potential_access"] > 0),
            accessible_area_km2=_accessible_area_km2(segments, barriers, outlets),
            outlet=next(iter(outlets.iloc[:1][_OUTLET_COLUMNS].to_dict("records")), None),
        )

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`. Other keys, as in ``summary.json``, are passed over."""
        return cls(**{each.name: saved[each.name] for each in fields(cls)})

    def to_json(self) -> dict[str, Any]:
        """Every field."""
        return asdict(self)

    def __str__(self) -> str:
        return (
            f"{self.network_km:,.1f} km of stream in {counted(self.basin_count, 'basin')}, as "
            f"{counted(self.segment_count, 'segment')}; {self.accessible_km:,.1f} km accessible."
        )


def length_km(segments: pd.DataFrame, where: pd.Series | bool = True) -> float:
    """The length of the marked segments."""
    return float((segments["length_m"] * where).sum() / 1000)


def _accessible_area_km2(
    segments: pd.DataFrame, barriers: pd.DataFrame, outlets: pd.DataFrame
) -> float | None:
    """Land above a steep slope counts: only listed barriers take area away."""
    if outlets["drainage_area_km2"].isna().all():
        return None
    sites = barriers[(barriers["kind"] != "gradient") & (barriers["passability"] == 0)]
    if not len(listed := sites["segment_id"].dropna().unique().astype(np.int64)):
        return float(outlets["drainage_area_km2"].sum())
    is_open = np.append(compute_access(segments, sites.assign(natural=True))["accessible"], True)
    below = Tree.of(segments).downstream[listed]
    closing = listed[~is_open[listed] & is_open[below] & segments["connected"].to_numpy()[listed]]
    closed_km2 = segments["drainage_area_km2"].iloc[closing].sum()
    return max(float(outlets["drainage_area_km2"].sum() - closed_km2), 0.0)
