"""The productivity of a stock that has no spawner-recruit series: that of other stocks."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from habitatcap.arrays import FloatArray
from habitatcap.capacity.abundance.basin_abundance import BasinAbundance
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.draws import normal_draws
from habitatcap.errors import FitError
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.priors import Prior

#: Mean and sd of ln alpha among the 25 chinook stocks of Parken, McNicol and Irvine (2006).
CHINOOK_PRODUCTIVITY = {"stream": (1.608, 0.456), "ocean": (1.978, 0.341)}

SHARE_WORTH_TELLING = 0.005
NO_PRODUCTIVITY = "Productivity is unknown for this species."


@dataclass(frozen=True)
class Productivity:
    """A normal distribution of ln alpha, in adults per spawner."""

    mean: float
    sd: float
    source: str

    @property
    def no_yield_share(self) -> float:
        """How much of the distribution is at or under replacement."""
        return NormalDist(self.mean, self.sd).cdf(0) if self.sd else float(self.mean <= 0)

    @property
    def typical(self) -> float:
        """The median ln alpha of a stock that replaces itself."""
        if self.no_yield_share < SHARE_WORTH_TELLING:
            return self.mean
        return NormalDist(self.mean, self.sd).inv_cdf((1 + self.no_yield_share) / 2)

    @property
    def prior(self) -> Prior | None:
        """The same as a prior for a fit, unless it is one value with no spread."""
        return Prior("lognormal", math.exp(self.mean), self.sd) if self.sd else None

    def draws_above_replacement(self, count: int, seed: int) -> FloatArray:
        """Draws of ln alpha for a stock that has an Srep, and so must replace itself."""
        return self.mean + self.sd * normal_draws(
            count, seed, "productivity", above=self.no_yield_share
        )

    def __str__(self) -> str:
        spread = f", log sd {self.sd:g}" if self.sd else ""
        return f"alpha {math.exp(self.mean):.3g}{spread} ({self.source})"


def productivity_of(
    settings: PopulationSettings, species: str, abundance: BasinAbundance | None = None
) -> Productivity | None:
    """The productivity in the settings, else that of the species' real populations, else None.

    Chinook with no ``abundance`` take that of the stocks behind the published models.
    """
    if settings.alpha is not None:
        if settings.alpha <= 1:
            raise FitError(
                f"No sustainable yield: an alpha of {settings.alpha:g} is at or under replacement, "
                "so the stock has no Srep or Smsy. `alpha` is recruits per spawner, not its log."
            )
        return Productivity(math.log(settings.alpha), settings.alpha_sd or 0, "as given")
    if (fitted := fitted_populations(species)) is None:
        return None
    history = settings.life_history or (abundance.life_history if abundance else None)
    if abundance is None and fitted.has_life_histories:
        mean, sd = CHINOOK_PRODUCTIVITY[published_history(history)]
        source = f"{published_history(history)}-type chinook of Parken et al. 2006"
    else:
        known = fitted.productivity.get(history or "", fitted.productivity["all"])
        known = abundance.productivity if abundance and history == abundance.life_history else known
        mean, sd = known.log_mean, known.log_sd
        kind = f"{history}-type " if history in fitted.productivity else ""
        source = f"{known.rivers} {kind}{fitted.species} populations"
    return Productivity(mean, sd if settings.alpha_sd is None else settings.alpha_sd, source)


def published_history(life_history: str | None) -> str:
    """The life history as Parken et al. (2006) have it: stream-type unless it is ocean-type."""
    return "ocean" if life_history == "ocean" else "stream"
