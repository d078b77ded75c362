"""What real populations say of a species: the high escapement of a river of some size and place."""

import math
from functools import cache, cached_property
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.capacity.abundance.counts import YearToYear
from habitatcap.capacity.abundance.neighbours import Cell, report_neighbours
from habitatcap.capacity.abundance.place import PlaceSurface, distances_km, interior_share
from habitatcap.capacity.abundance.regression import SIZES, Relation
from habitatcap.capacity.catalogue import DATA
from habitatcap.capacity.species import RearingStandard
from habitatcap.io.text import read_toml
from habitatcap.results import note, readable, warn
from habitatcap.settings import NotNegative, Positive, Settings

LifeHistory = Literal["stream", "ocean", "mixed"]
OCEAN_SHARE: dict[LifeHistory, float] = {"stream": 0.0, "mixed": 0.5, "ocean": 1.0}

#: A river farther than this from every fitted one is outside the fitted range of place.
_FAR_KM = 300
#: Judgements, since no data lie out there: the log sd that is added for each e-fold of size
#: beyond the fitted range, for each km beyond ``_FAR_KM``, and at most for distance.
_SD_PER_FOLD, _SD_PER_KM, _MOST_SD_FOR_DISTANCE = 0.4, 0.001, 0.8
_UNITS = {
    "area_km2": "km2",
    "mad_m3s": "m3/s",
    "habitat_km": "km of habitat",
    "lake_smax": "spawners of lake capacity",
}


class LogNormal(Settings):
    """The mean and sd of a logarithm, over some rivers."""

    log_mean: float
    log_sd: NotNegative
    rivers: int


class Populations(Settings):
    """The coefficients that were fitted to one species' real populations.

    The first of ``relations`` whose sizes are known gives high escapement. Failing that, the first
    usable one of ``conversions`` supplies the size that they need, with its error. ``record`` and
    ``srep`` are ratios to high escapement. ``productivity`` and ``most_per_km`` are by life
    history, or for ``all``. ``places`` are where its known rivers lie, each with its share of
    ocean-type fish. ``surfaces`` has the effect of place, for ``all`` or for each life history, and
    ``neighbours`` the numbers of rivers around each place. ``harvest_rate`` is the share of
    their runs that the fitted rivers lost to fishing.
    """

    format_version: Literal[2]
    species: str
    stands_in_for: tuple[str, ...] = ()
    description: str
    caution: str = ""
    credit: str
    places: tuple[tuple[float, float, float], ...]
    relations: tuple[Relation, ...]
    surfaces: dict[str, PlaceSurface] = Field(default_factory=dict)
    neighbours: tuple[Cell, ...] = ()
    conversions: tuple[Relation, ...] = ()
    record: LogNormal
    srep: LogNormal
    productivity: dict[str, LogNormal]
    most_per_km: dict[str, Positive] = Field(default_factory=dict)
    years: YearToYear
    harvest_rate: float = 0
    rearing_standards: tuple[RearingStandard, ...] = ()

    @property
    def has_life_histories(self) -> bool:
        """Whether stream-type and ocean-type fish are told apart."""
        return "ocean" in self.relations[0].slopes

    @property
    def needs_lake(self) -> bool:
        """Whether a rearing lake sets the number of fish."""
        return self.relations[0].sizes == ["lake_smax"]

    def record_density(self, life_history: LifeHistory | None) -> float:
        """The most spawners per km on record; infinite if none is."""
        return self.most_per_km.get(life_history or "", self.most_per_km.get("all", math.inf))

    def described(self, rivers: pd.DataFrame, life_history: LifeHistory | None) -> pd.DataFrame:
        """``rivers`` with every predictor, and the ``votes_against`` an inferred life history."""
        rivers = rivers.reindex(columns=[*SIZES, "lon", "lat"]).astype(float)
        rivers["interior"] = interior_share(rivers["lon"], rivers["lat"])
        if life_history or not self.has_life_histories:
            return rivers.assign(ocean=OCEAN_SHARE[life_history or "mixed"], votes_against=0.0)
        ocean, votes_against = self._vote(distances_km(rivers[["lon", "lat"]], self.places))
        return rivers.assign(ocean=ocean, votes_against=votes_against)

    def _vote(self, apart_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The known rivers' vote, in which the nearest count most, and the share against it."""
        kinds = np.array(list(OCEAN_SHARE.values()))
        votes = (apart_km + 10) ** -3 @ (np.array(self.places)[:, 2, None] == kinds)
        votes_against = 1 - votes.max(axis=1) / votes.sum(axis=1)
        return np.where(np.isnan(votes_against), np.nan, kinds[votes.argmax(axis=1)]), votes_against

    @cached_property
    def _vote_error(self) -> float:
        """The mean square by which the vote of the others mistakes a fitted river's own kind."""
        apart = distances_km(self.places, self.places)
        np.fill_diagonal(apart, np.inf)
        return float(np.mean((self._vote(apart)[0] - np.array(self.places)[:, 2]) ** 2))

    def expect(self, rivers: pd.DataFrame) -> pd.DataFrame:
        """The high escapement of :meth:`described` rivers; NaN where no size is known.

        It gives the ``median``, the ``log_sd`` and degrees of ``freedom`` of its error, and the
        ``exponent`` at which it grows with size.
        """
        rivers, conversion_variance = self._converted(rivers)
        mean, variance, exponent, freedom = np.full((4, len(rivers)), np.nan)
        for relation in self.relations:
            own = np.isnan(mean) & _has(rivers, relation)
            if not own.any():
                continue
            mean[own], variance[own] = relation.predict(rivers[own])
            exponent[own], freedom[own] = relation.exponent, relation.degrees_of_freedom
            beyond = relation.beyond(rivers[own])
            variance[own] += (_SD_PER_FOLD * beyond) ** 2
            is_inferred = rivers["votes_against"][own].gt(0)
            variance[own] += is_inferred * self._vote_error * relation.slopes.get("ocean", 0) ** 2
            self._report_size(relation, beyond)
        place_effect, place_variance = self._place(rivers)
        mean += place_effect
        if self.neighbours and np.isfinite(mean).any():
            report_neighbours(self.species, self.neighbours, rivers.iloc[np.nanargmax(mean)])
        variance += (
            place_variance + exponent**2 * conversion_variance + self._distance_sd(rivers) ** 2
        )
        error = {"log_sd": np.sqrt(variance), "freedom": freedom}
        return pd.DataFrame({"median": np.exp(mean), **error, "exponent": exponent}, rivers.index)

    def _place(self, rivers: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
        """The effect of each river's place, and its variance. Mixed chinook take half of each."""
        lon, lat = rivers[["lon", "lat"]].to_numpy(float).T
        ocean = rivers["ocean"].fillna(0.5).to_numpy(float)
        weights = {"all": np.ones(len(lon)), "stream": 1 - ocean, "ocean": ocean}
        total = np.zeros((2, len(lon)))
        for kind, surface in self.surfaces.items():
            total += weights[kind] * surface.at(lon, lat)
        return total[0], total[1]

    def _converted(self, rivers: pd.DataFrame) -> tuple[pd.DataFrame, FloatArray]:
        """The rivers with the size that the relations need, and the variance of its logarithm."""
        rivers, variance = rivers.copy(), np.zeros(len(rivers))
        needed = self.relations[0].sizes[0]
        for conversion in self.conversions:
            usable = np.any([_has(rivers, relation) for relation in self.relations], axis=0)
            if (own := ~usable & _has(rivers, conversion)).any():
                log_size, variance[own] = conversion.predict(rivers[own])
                variance[own] += (_SD_PER_FOLD * conversion.beyond(rivers[own])) ** 2
                rivers.loc[own, needed] = np.exp(log_size)
                given = " and ".join(_UNITS[name] for name in conversion.sizes)
                message = (
                    f"The fitted {self.species} rivers were measured in {_UNITS[needed]}. "
                    f"This one's {given} stand for about "
                    f"{readable(float(np.exp(log_size).sum()))}, and the interval covers that step."
                )
                note("size-converted", message)
        return rivers, variance

    def _report_size(self, relation: Relation, beyond: FloatArray) -> None:
        if outside := np.count_nonzero(beyond):
            fitted = " and ".join(
                f"{readable(low)} to {readable(high)} {_UNITS[name]}"
                for name, (low, high) in relation.ranges.items()
            )
            which = "This river is" if len(beyond) == 1 else f"{outside:,} of these basins are"
            message = f"{which} outside the sizes of the fitted {self.species} rivers ({fitted}). "
            warn("size-extrapolated", message + "The interval is widened, but is untested there.")

    def _distance_sd(self, rivers: pd.DataFrame) -> FloatArray:
        nearest = np.nan_to_num(distances_km(rivers[["lon", "lat"]], self.places).min(axis=1))
        if (nearest > _FAR_KM).any():
            message = (
                f"The nearest fitted {self.species} river is about {round(nearest.max(), -1):,.0f} "
                f"km away: they are {self.description}. The interval is widened, but is untested "
                "here."
            )
            warn("place-extrapolated", message)
        return np.asarray(np.clip((nearest - _FAR_KM) * _SD_PER_KM, 0, _MOST_SD_FOR_DISTANCE))


def _has(rivers: pd.DataFrame, relation: Relation) -> BoolArray:
    return np.asarray((rivers[relation.sizes] > 0).all(axis=1))


@cache
def fitted_populations(species: str) -> Populations | None:
    """The coefficients for a species by its name, or those that stand in for it; else None."""
    for path in sorted(DATA.glob("populations/*.toml"), key=lambda path: path.stem != species):
        fitted = Populations.parse(read_toml(path), origin=path.name)
        if species.casefold() in (fitted.species, *fitted.stands_in_for):
            return fitted
    return None
