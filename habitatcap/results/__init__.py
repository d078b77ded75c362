"""Estimates, findings, and the one kind of result that public functions return."""

from habitatcap.results.estimates import DEFAULT_SEED, Z95, Estimate, readable, rounded, span
from habitatcap.results.findings import (
    Finding,
    FindingWarning,
    Place,
    Severity,
    by_effect,
    chief_warnings,
    collecting,
    counted,
    note,
    report,
    tally,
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
    "by_effect",
    "chief_warnings",
    "collecting",
    "counted",
    "note",
    "plain",
    "readable",
    "report",
    "respelled",
    "rounded",
    "span",
    "tally",
    "to_json_text",
    "warn",
    "with_findings",
]
