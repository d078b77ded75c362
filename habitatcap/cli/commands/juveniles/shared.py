"""What the ``juveniles`` commands share: options, reading their tables, and showing results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from habitatcap.cli.console import print_findings, print_json, print_table
from habitatcap.cli.table_options import check_outputs
from habitatcap.errors import InputError, listing
from habitatcap.io.output import write_csv
from habitatcap.results import Estimate, Finding, collecting, readable

if TYPE_CHECKING:
    import pandas as pd

    from habitatcap.io.tables import Table
    from habitatcap.surveys.juveniles import JuvenileAbundance
    from habitatcap.surveys.juveniles.sites import PlacedSites

MAX_DISTANCE_M = 100.0
LABELS = (
    *("year", "stream", "reach", "stratum", "network_stratum", "site"),
    *("species", "season", "age", "size"),
)

_MOST_ROWS_SHOWN = 60
_ESTIMATES = ("abundance", "detection", "survival", "effect", "value")

Counts = Annotated[Path, typer.Argument(help="A row for each count: year, site, length_m, count.")]
Experiments = Annotated[
    Path, typer.Option(metavar="FILE", help="Mark-recapture or removal experiments.")
]
Length = Annotated[
    float | None, typer.Option(help="The length of the whole river, measured as the sites are.")
]
DetectionBy = Annotated[
    list[str] | None,
    typer.Option(metavar="COL", help="A column that groups detection, or 'none'. Repeatable."),
]
Column = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=COL", help="Name a column, as in count=Parr. Repeatable."),
]
OneBank = Annotated[
    bool, typer.Option("--one-bank", help="A site covers one bank, not the stream's whole width.")
]
MaxDistance = Annotated[float, typer.Option(help="How far a site may lie from the run's streams.")]
Crs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="The coordinate system of x and y, as EPSG:3005."),
]


@dataclass(frozen=True)
class Request:
    """The arguments that every command takes, and the findings gathered while reading."""

    path: Path | None
    sheet: str | None
    where: list[str] | None
    exclude: list[str] | None
    columns: list[str] | None
    out: Path | None
    json: bool
    findings: list[Finding] = field(default_factory=list)

    def read(self) -> "Table":
        """The chosen rows of the main table."""
        table: Table = self.read_all()[0]
        return table

    def read_all(self, *others: Path | None) -> list[Any]:
        """The main table, then each of the ``others``, or None where there is no such file."""
        from habitatcap.io.records.field_sheet import with_roles
        from habitatcap.io.records.row_selection import select_rows
        from habitatcap.io.tables import read_table

        check_outputs(self.out, None, self.path, *others)
        whole = read_table(self.path, sheet=self.sheet)
        main, left_out = select_rows(whole, where=self.where or (), exclude=self.exclude or ())
        self.findings.extend(left_out)
        tables = [main, *(None if path is None else read_table(path) for path in others)]
        roles = _roles(self.columns or (), [table for table in tables if table is not None])
        return [None if table is None else with_roles(table, roles) for table in tables]

    def place(self, table: "Table", run: Path, crs: str | None, within_m: float) -> "PlacedSites":
        """The table's rows on the streams of a run."""
        import habitatcap
        from habitatcap.io.records.field_sheet import FieldSheet
        from habitatcap.io.vector.points import site_points
        from habitatcap.surveys.juveniles.sites import place_sites

        if not 0 < within_m < float("inf"):
            raise InputError(f"--max-distance-m must be a distance above zero, not {within_m:g}.")
        if self.out is not None and self.out.resolve() == (run / "streams.csv").resolve():
            raise InputError(f"{self.out} is part of the run. Write the result elsewhere.")
        result = habitatcap.open_run(run)
        sheet = FieldSheet.of(table)
        with collecting() as guesses:
            points = site_points(sheet.table, crs=crs, streams_crs=result.segments.crs)
        snapped = result.network.snap(points, max_distance_m=within_m)
        placed = place_sites(sheet.table, points, snapped, result.segments)
        self.findings.extend([*sheet.findings, *guesses, *placed.findings])
        return placed

    def finish(
        self,
        name: str,
        frame: "pd.DataFrame",
        shown: Sequence[str],
        findings: Iterable[Finding],
        *,
        sites: "pd.DataFrame | None" = None,
        **facts: str,
    ) -> None:
        """Print the columns ``shown`` of a result, and write it, or its ``sites`` if it has any."""
        findings = self._conclude(frame if sites is None else sites, findings)
        if self.json:
            tables = {name: frame} | ({} if sites is None else {"sites": sites})
            rows = {key: _records(table) for key, table in tables.items()}
            print_json({**facts, **rows, "findings": findings})
            return
        _show(frame, shown)
        for note in frame["note"].drop_duplicates().head(1) if "note" in frame else ():
            print(note)

    def finish_fit(self, fit: "JuvenileAbundance") -> None:
        """Print a hierarchical fit, and write its years."""
        findings = self._conclude(fit.years, fit.findings)
        if self.json:
            print_json(replace(fit, findings=findings))
            return
        _show(fit.years, ["year", "abundance", "cv", "density_per_m", "sites", "fish_counted"])
        parts = fit.strata if fit.streams.empty else fit.streams
        if len(fit.years) < len(parts) <= _MOST_ROWS_SHOWN:
            print()
            _show(parts, [*LABELS, "abundance", "cv", "density_per_m"])
        if len(fit.effects):
            print("\nEffects on log density, for one standard deviation or against a level:")
            _show(fit.effects, ["predictor", "effect", "probability_positive"])
        print(f"\n{fit.note}\nConverged: {fit.convergence}.")

    def _conclude(self, frame: "pd.DataFrame", findings: Iterable[Finding]) -> tuple[Finding, ...]:
        if self.out is not None:
            write_csv(frame, self.out)
        distinct = tuple(dict.fromkeys([*self.findings, *findings]))
        print_findings(distinct)
        return distinct


def require_one(choices: Mapping[str, object]) -> None:
    """Refuse anything but exactly one of several ways to give the same thing."""
    if sum(value is not None for value in choices.values()) != 1:
        *first, last = choices
        raise InputError(f"Give one of {listing(first)} or {last}.")


def groups(by: list[str] | None) -> list[str] | None:
    """The columns of ``--detection-by``. With ``none``, all experiments form one group."""
    names = dict.fromkeys(name.strip() for given in by or () for name in given.split(","))
    return [name for name in names if name.lower() != "none"] if names else None


def typed_catches(text: str) -> "Table":
    """The table of one site whose catches were typed on the command line."""
    import pandas as pd

    from habitatcap.io.records.juvenile_tables import parse_catches
    from habitatcap.io.tables import Table

    if parse_catches(text) is None:
        raise InputError(f"--catches takes whole counts of 0 or more, like 38,26,12, not '{text}'.")
    return Table(pd.DataFrame({"catches": [text]}, index=[1]), "--catches", row_word="site")


def _roles(pairs: Iterable[str], tables: Sequence["Table"]) -> dict[str, str]:
    roles = {}
    for pair in pairs:
        role, _, name = (part.strip() for part in pair.partition("="))
        if not (role and name):
            raise InputError(f"--column takes ROLE=COL, such as count=Parr, not '{pair}'.")
        holder = next((table for table in tables if table.find(name)), tables[0])
        roles[role] = holder.column(role, (), chosen=name)
    return roles


def _estimate_column(frame: "pd.DataFrame") -> str | None:
    """The column that ``lower`` and ``upper`` belong to, which is the one before them."""
    if "lower" not in frame:
        return None
    name = frame.columns[frame.columns.get_loc("lower") - 1]
    return name if name in _ESTIMATES else None


def _records(frame: "pd.DataFrame") -> Any:
    from habitatcap.surveys.juveniles.totals import records

    column = _estimate_column(frame)
    return records(frame, column) if column else frame.to_dict("records")


def _show(frame: "pd.DataFrame", wanted: Sequence[str]) -> None:
    top, columns = frame.head(_MOST_ROWS_SHOWN), [name for name in wanted if name in frame]
    if column := _estimate_column(frame):
        limits = top[[column, "lower", "upper"]].itertuples(index=False)
        top = top.assign(**{column: [_interval(*row) for row in limits]})
    header = [name.replace("_", " ") + " (95%)" * (name == column) for name in columns]
    cells = top[columns].astype(object).where(top[columns].notna(), None)
    print_table(header, cells.itertuples(index=False))
    if len(frame) > len(top):
        print(f"And {len(frame) - len(top):,} more rows, which --out and --json hold.")


def _interval(estimate: float, lower: float, upper: float) -> str:
    if lower <= upper:
        return str(Estimate(estimate, lower, upper))
    return readable(estimate) + (f" ({readable(lower)} or more)" if lower >= 0 else "")
