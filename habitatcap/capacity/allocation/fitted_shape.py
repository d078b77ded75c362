"""Where in a basin fish spawn, as fitted to redds: responses to gradient, width and temperature.

benchmarks/shape.py fits the coefficients in data/shapes/, and scores them on left-out basins.
"""

from functools import cache

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.capacity.catalogue import DATA
from habitatcap.capacity.habitat.reaches import flags, numbers
from habitatcap.io.text import read_toml
from habitatcap.settings import Positive, Settings


class Response(Settings):
    """Log density as a parabola in a measure, or in its logarithm. It is flat beyond the ends.

    ``covariance`` is that of the ``coefficients``, by the jackknife over basins.
    """

    least: float
    most: float
    centre: float
    logarithmic: bool = True
    coefficients: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...] = ()

    def terms(self, values: FloatArray) -> FloatArray:
        """A row for each value, and a column for each coefficient."""
        inside = np.clip(values, self.least, self.most)
        offset = np.log(inside / self.centre) if self.logarithmic else inside - self.centre
        return np.column_stack([offset, offset * offset][: len(self.coefficients)])


class Skill(Settings):
    """Spearman's correlation with counts, as a mean over ``basins`` that were each left out.

    It is over all sites, and over those ``in_use`` by fish.
    """

    basins: int
    all_sites: float
    in_use: float


class Form(Settings):
    """One fit: the ``responses`` to some measures of a reach, by name, and how well it did."""

    responses: dict[str, Response]
    skill: Skill

    def __call__(self, measures: pd.DataFrame) -> FloatArray:
        """Relative density; NaN where a measure is unknown."""
        logs = (
            response.terms(numbers(measures, name)) @ response.coefficients
            for name, response in self.responses.items()
        )
        return np.asarray(np.exp(sum(logs, np.zeros(len(measures)))))


class FittedShape(Settings):
    """A species' ``forms``, each of which knows more than the last; none if no fit was a gain.

    ``unfitted`` is the skill of the reach model. Redds were fitted on wetted widths measured in
    the field, which are ``per_modelled`` times the width from discharge and ``per_channel`` times
    the bankfull width. ``weight`` is the part that the forms play: a half for mixed chinook.
    """

    source: str
    unfitted: Skill
    forms: tuple[Form, ...] = ()
    per_modelled: Positive = 1
    per_channel: Positive = 1
    weight: float = 1

    def measures(self, segments: pd.DataFrame) -> pd.DataFrame:
        """What the forms read, with widths as a field crew would find them."""
        wetted = numbers(segments, "wetted_width_m")
        wetted = wetted * np.where(flags(segments, "wetted_width_measured"), 1, self.per_modelled)
        from_channel = numbers(segments, "channel_width_m") * self.per_channel
        columns = {name: numbers(segments, name) for name in ("gradient", "summer_temperature_c")}
        columns["wetted_width_m"] = np.where(np.isnan(wetted), from_channel, wetted)
        return pd.DataFrame(columns, copy=False)


@cache
def fitted_shape(species: str) -> FittedShape | None:
    """The fit for a species by its name; None if there were no counts to try one on."""
    path = {path.stem: path for path in DATA.glob("shapes/*.toml")}.get(species.casefold())
    return FittedShape.parse(read_toml(path), origin=path.name) if path else None
