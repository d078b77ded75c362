"""Estimates, findings, and the one kind of result that public functions return."""

from habitatcap.results.estimates import DEFAULT_SEED, Z95, Estimate, readable
from habitatcap.results.findings import (
    Finding,
    FindingWarning,
    Place,
    Severity,
    collecting,
    counted,
    note,
    report,
    warn,
)
from habitatcap.results.result import (
    PairResult,
    Result,
    TableResult,
    plain,
    to_json_text,
    with_findings,
)
from habitatcap.results.spelling import as_flag, as_key_of, respelled
from habitatcap.results.views import Grid, View

__all__ = [
    "DEFAULT_SEED",
    "Z95",
    "Estimate",
    "Finding",
    "FindingWarning",
    "Grid",
    "PairResult",
    "Place",
    "Result",
    "Severity",
    "TableResult",
    "View",
    "as_flag",
    "as_key_of",
    "collecting",
    "counted",
    "note",
    "plain",
    "readable",
    "report",
    "respelled",
    "to_json_text",
    "warn",
    "with_findings",
]
