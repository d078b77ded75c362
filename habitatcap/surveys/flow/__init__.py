"""From a gauge's record to mean annual discharge, and to drought and flood indices."""

from habitatcap.io.records.gauge_records import DischargeRecord, read_discharge
from habitatcap.surveys.flow.indices import flow_indices
from habitatcap.surveys.flow.summary import (
    FlowSummary,
    MeanAnnualDischarge,
    from_gauge_table,
    read_mean_annual_discharge,
    summarize_flow,
)

__all__ = [
    "DischargeRecord",
    "FlowSummary",
    "MeanAnnualDischarge",
    "flow_indices",
    "from_gauge_table",
    "read_discharge",
    "read_mean_annual_discharge",
    "summarize_flow",
]
