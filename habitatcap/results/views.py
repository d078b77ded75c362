"""A result as people read it: paragraphs and tables, for the terminal and Jupyter alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from habitatcap.results.estimates import readable
from habitatcap.results.findings import Finding, by_effect, chief_warnings, tally


class Grid(NamedTuple):
    """Rows under a header. Floats and estimates are rounded when they are shown."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def as_text(self) -> list[list[str]]:
        """The rows as they are shown."""
        return [[_shown(cell) for cell in row] for row in self.rows]


@dataclass(frozen=True, init=False)
class View:
    """A title, then paragraphs and tables. Empty parts are left out."""

    title: str
    parts: tuple[str | Grid, ...]

    def __init__(self, title: str, *parts: str | Grid | None) -> None:
        filled = (part for part in parts if part and (isinstance(part, str) or part.rows))
        object.__setattr__(self, "title", title)
        object.__setattr__(self, "parts", tuple(filled))

    def to_html(self, findings: Sequence[Finding] = ()) -> str:
        """The view, then the chief warnings, with the rest folded away. All text is escaped."""
        body = [_table(part) if isinstance(part, Grid) else _tag("p", part) for part in self.parts]
        chief = chief_warnings(findings)
        body += [_tag("p", f"Warning: {each}") for each in chief]
        if rest := [each for each in by_effect(findings) if each not in chief]:
            items = "".join(_tag("li", f"{each.severity.capitalize()}: {each}") for each in rest)
            body.append(f"<details>{_tag('summary', tally(rest))}<ul>{items}</ul></details>")
        # The classes stop Jupyter from reading dollar signs in a name as mathematics.
        heading = _tag("h4", self.title)
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{"".join(body)}</div>'


def _shown(cell: object) -> str:
    return readable(cell) if cell is None or isinstance(cell, float) else str(cell)


def _table(grid: Grid) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(_tag(tag, cell) for cell in cells)}</tr>"

    rows = "".join(line("td", row) for row in grid.as_text())
    return f"<table><thead>{line('th', grid.header)}</thead><tbody>{rows}</tbody></table>"


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"
