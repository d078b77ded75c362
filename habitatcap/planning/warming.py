"""What warmer water does to each reach, by the response to temperature that redds show."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.capacity import CapacityModels
from habitatcap.capacity.allocation.fitted_shape import Response
from habitatcap.capacity.habitat.reaches import numbers
from habitatcap.capacity.spread import Randomness
from habitatcap.errors import InputError, listing
from habitatcap.io.vector.temperatures import TEMPERATURE
from habitatcap.planning.arguments import number
from habitatcap.results import warn

MOST_DEGREES = 10
#: Warming is refused if more than this share of the fish is in streams of unknown temperature.
MOST_UNKNOWN = 0.1
#: The warmest site that the response was fitted on, in Celsius.
WARMEST_FITTED_C = 19.1


@dataclass(frozen=True)
class Warming:
    """A rise in every summer temperature. ``weight`` is the part that the ``response`` plays."""

    degrees: float
    response: Response
    weight: float
    randomness: Randomness

    @classmethod
    def of(cls, degrees: float, models: CapacityModels, segments: pd.DataFrame) -> Self:
        """The warming of some segments, if their temperatures and the response are known."""
        degrees = number(degrees, "`warming`", least=-MOST_DEGREES, most=MOST_DEGREES)
        if np.isnan(numbers(segments, TEMPERATURE)).all():
            raise InputError(
                "The run has no summer temperature for `warming` to raise. Run it again with "
                "`temperature`, or with a column of summer_temperature_c."
            )
        response = models.shape and models.shape.forms[-1].responses.get(TEMPERATURE)
        if not (models.shape and response):
            fish = f"{models.species.name}."
            if models.level and models.level.life_history == "ocean":
                fish = f'ocean-type {fish} If that is wrong, give `life_history="stream"`.'
            raise InputError(
                "`warming` needs a response to temperature, and only that of stream-type chinook "
                f"could be fitted. This run is of {fish}"
            )
        randomness = Randomness(models.settings.seed, models.settings.draws)
        warming = cls(degrees, response, models.shape.weight, randomness)
        warming._check_coverage(segments)
        return warming

    def applied(self, segments: pd.DataFrame) -> pd.DataFrame:
        """The segments with their new temperatures, and the habitat quality that follows."""
        celsius = numbers(segments, TEMPERATURE)
        factor = np.exp(self._moves(celsius) @ self.response.coefficients)
        quality = segments["habitat_quality"] * factor
        return segments.assign(habitat_quality=quality, **{TEMPERATURE: celsius + self.degrees})

    def errors(self, warmed: pd.DataFrame) -> FloatArray:
        """Draws of the factor by which the response's own error puts out the ``warmed`` total."""
        before = (numbers(warmed, TEMPERATURE) - self.degrees).round(1)
        fish = warmed["capability"].groupby(before, dropna=False).sum()
        normals = [self.randomness.normals(f"warming {term}") for term in ("linear", "square")]
        shifts = np.linalg.cholesky(self.response.covariance) @ normals
        factors = np.exp(self._moves(fish.index.to_numpy()) @ shifts)
        return np.asarray(fish.to_numpy() @ factors / (fish.sum() or 1))

    def _moves(self, celsius: FloatArray) -> FloatArray:
        """The change in each term of the response; none where temperature is unknown."""
        moves = self.response.terms(celsius + self.degrees) - self.response.terms(celsius)
        return self.weight * np.nan_to_num(moves)

    def _check_coverage(self, segments: pd.DataFrame) -> None:
        fish = segments["capacity"] / (segments["capacity"].sum() or 1)
        unknown = fish[segments[TEMPERATURE].isna() & (fish > 0)]
        streams = unknown.groupby(segments["stream"]).sum().sort_values(ascending=False).index
        lacking = f"Summer temperature is unknown for {unknown.sum():.1%} of the capacity, on "
        lacking += f"{listing(streams, most=3)}."
        if unknown.sum() > MOST_UNKNOWN:
            raise InputError(
                f"{lacking} `warming` needs it for at least {1 - MOST_UNKNOWN:.0%}. Run it again "
                "with a `temperature` that covers those streams."
            )
        if len(unknown):
            warn("temperature-unknown", f"{lacking} Warming changes nothing there.", "temperature")
        message = (
            "Warming acts through the difference in redds between today's warmer and cooler "
            "streams, which differ in other ways too. No stream was followed as it warmed, so "
            "read the change as a guide to what is at risk, and not as a forecast. The "
            "intervals include the sampling error of that response, but not this doubt."
        )
        if (beyond := fish[segments[TEMPERATURE] + self.degrees > WARMEST_FITTED_C].sum()) >= 0.01:
            message += f" For {beyond:.0%} of today's fish it goes beyond the warmest site fitted"
            message += f" ({WARMEST_FITTED_C} C)."
        warn("warming-by-analogy", message)
