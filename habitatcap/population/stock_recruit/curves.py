"""The stock-recruit curves, and the equilibrium points of each.

Every curve is ``R = alpha S g(beta S)``. ``alpha`` is recruits per spawner at low abundance, and
``g`` falls from 1 as the river fills. Spawners here are in units of ``1 / beta``, so that each
point depends on productivity alone, and the points hold only where ``alpha`` is above 1.
"""

from abc import ABC, abstractmethod

import numpy as np

from habitatcap.arrays import FloatArray

_NEWTON_STEPS = 5


class RecruitmentCurve(ABC):
    """One shape of density dependence."""

    name: str
    title: str
    equation: str
    #: Whether recruits level off, so that a series at the plateau sets no limit on productivity.
    levels_off = True
    #: The spawners that give most recruits, and those recruits as a share of ``alpha``.
    smax = 1.0
    peak = 1.0

    @abstractmethod
    def log_survival(self, crowding: FloatArray) -> FloatArray:
        """``ln g``, at ``crowding = beta S``."""

    @abstractmethod
    def srep(self, log_alpha: FloatArray) -> FloatArray:
        """The spawners that just replace themselves."""

    @abstractmethod
    def smsy(self, log_alpha: FloatArray) -> FloatArray:
        """The spawners that give the maximum sustained yield."""

    @abstractmethod
    def parents(self, log_alpha: FloatArray, recruits: FloatArray) -> FloatArray:
        """The fewest spawners that give ``recruits``, for recruits up to Smsy."""

    def recruits(self, log_alpha: FloatArray, beta: FloatArray, spawners: FloatArray) -> FloatArray:
        """Median recruits, with spawners in fish."""
        return spawners * np.exp(log_alpha + self.log_survival(beta * spawners))


class Ricker(RecruitmentCurve):
    """The dome-shaped curve (Decker et al. 2015, section 2.9.2).

    Smsy and Sgen are the Lambert W solutions. Newton's method reaches them to machine precision,
    since both equations are concave and start below their root. It is several times faster than
    SciPy's complex-valued ``lambertw``, and has no branch point to fail at.
    """

    name, title, equation = "ricker", "Ricker", "R = alpha S exp(-beta S)"
    levels_off = False
    peak = float(np.exp(-1))

    def log_survival(self, crowding: FloatArray) -> FloatArray:
        return -crowding

    def srep(self, log_alpha: FloatArray) -> FloatArray:
        return log_alpha

    def smsy(self, log_alpha: FloatArray) -> FloatArray:
        mortality = log_alpha / 2  # Solves mortality + Umsy = ln alpha, with Umsy = beta Smsy.
        for _ in range(_NEWTON_STEPS):
            harvest = -np.expm1(-mortality)
            mortality = mortality - (mortality + harvest - log_alpha) / (2 - harvest)
        return -np.expm1(-mortality)

    def parents(self, log_alpha: FloatArray, recruits: FloatArray) -> FloatArray:
        log_parents = uncrowded = np.log(recruits) - log_alpha
        for _ in range(_NEWTON_STEPS):
            parents = np.exp(log_parents)
            log_parents = log_parents - (log_parents - parents - uncrowded) / (1 - parents)
        return np.asarray(np.exp(log_parents))


class BevertonHolt(RecruitmentCurve):
    """The curve that rises to an asymptote (Andrusak 2016)."""

    name, title, equation = "beverton-holt", "Beverton-Holt", "R = alpha S / (1 + beta S)"
    smax = np.nan

    def log_survival(self, crowding: FloatArray) -> FloatArray:
        return -np.log1p(crowding)

    def srep(self, log_alpha: FloatArray) -> FloatArray:
        return np.expm1(log_alpha)

    def smsy(self, log_alpha: FloatArray) -> FloatArray:
        return np.expm1(log_alpha / 2)

    def parents(self, log_alpha: FloatArray, recruits: FloatArray) -> FloatArray:
        return recruits / (np.exp(log_alpha) - recruits)


class HockeyStick(RecruitmentCurve):
    """Recruits in proportion to spawners up to ``1 / beta``, and level from there."""

    name, title, equation = "hockey-stick", "Hockey stick", "R = alpha min(S, 1 / beta)"

    def log_survival(self, crowding: FloatArray) -> FloatArray:
        return -np.log(np.maximum(crowding, 1))

    def srep(self, log_alpha: FloatArray) -> FloatArray:
        return np.exp(log_alpha)

    def smsy(self, log_alpha: FloatArray) -> FloatArray:
        return np.ones_like(log_alpha)

    def parents(self, log_alpha: FloatArray, recruits: FloatArray) -> FloatArray:
        return recruits * np.exp(-log_alpha)


CURVES: dict[str, RecruitmentCurve] = {
    curve.name: curve for curve in (Ricker(), BevertonHolt(), HockeyStick())
}
