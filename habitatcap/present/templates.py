"""Filling in the pages. Everything that comes from a run is escaped, and none is evaluated."""

from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from habitatcap.planning.barriers.gain_scale import REOPENINGS, percent_text
from habitatcap.present.cautions import plain_words
from habitatcap.results import as_flag, counted, readable, respelled, rounded, span

ASSETS = Path(__file__).parent / "assets"


def render(template: str, **values: Any) -> str:
    """One of the templates under ``assets``, filled in."""
    return _environment().get_template(template).render(values)


def asset(name: str) -> str:
    """The text of a style sheet or script."""
    return (ASSETS / name).read_text("utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=readable, rounded=rounded, counted=counted, percent=percent_text
    )
    environment.filters["plain_words"] = plain_words
    environment.filters["spelled"] = partial(respelled, spelling=as_flag)
    environment.globals.update(asset=asset, range_text=span, reopenings=REOPENINGS)
    return environment
