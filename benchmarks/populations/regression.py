"""Fitting a `Relation`: least squares, with maximum likelihood for a field of place."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from habitatcap.capacity.abundance.regression import SIZES, PlaceField, Relation, predictors

#: Rivers are placed on a lattice of this many degrees, and only its cells are kept.
LATTICE = 0.25
#: Residuals about a field are Student's t with these degrees of freedom (Lange, Little and Taylor
#: 1989), so that one nearly empty river does not drag down the goals of its neighbours.
FREEDOM = 4
#: The bounds of a field's local sd and km, its regional sd and km, and the residual sd.
BOUNDS = ((0.05, 3), (20, 300), (0.05, 3), (300, 3000), (0.1, 3))


def on_lattice(rivers):
    """Rows of longitude, latitude and share of ocean-type fish."""
    cells = (rivers[["lon", "lat"]] / LATTICE).round() * LATTICE
    return cells.assign(ocean=rivers["ocean"]).to_numpy(float)


def fit_relation(rivers, target, *form):
    """The relation of the column `target` to the predictors in `form`, which may include place."""
    names = [name for name in form if name != "place"]
    rivers = rivers.dropna(subset=[target, *names])
    values = predictors(rivers, names)
    design = np.column_stack([np.ones(len(values)), values - values.mean()])
    observed = np.log(rivers[target].to_numpy(float))
    if "place" in form:
        (intercept, *slopes), errors = _with_field(on_lattice(rivers), design, observed)
    else:
        (intercept, *slopes), errors = _least_squares(design, observed)
    return Relation(
        rivers=len(rivers),
        intercept=intercept,
        slopes=dict(zip(names, slopes, strict=True)),
        centres=values.mean().to_dict(),
        ranges={name: (rivers[name].min(), rivers[name].max()) for name in names if name in SIZES},
        **errors,
    )


def _least_squares(design, observed):
    coefficients = np.linalg.lstsq(design, observed)[0]
    variance = np.sum((observed - design @ coefficients) ** 2) / np.subtract(*design.shape)
    covariance = variance * np.linalg.inv(design.T @ design)
    return coefficients, {"covariance": covariance.tolist(), "residual_sd": np.sqrt(variance)}


def _with_field(sites, design, observed):
    """Restricted maximum likelihood, in turn with the weights that make the residuals a t."""

    def solve(logs, trust):
        *scales, scale = np.exp(logs)
        field = PlaceField(**dict(zip(PlaceField.model_fields, scales, strict=False)))
        factor = cho_factor(field.covariance(sites, sites) + np.diag(scale**2 / trust))
        whitened = cho_solve(factor, design)
        covariance = np.linalg.inv(design.T @ whitened)
        coefficients = covariance @ whitened.T @ observed
        weights = cho_solve(factor, observed - design @ coefficients)
        deviance = 2 * np.log(np.diag(factor[0])).sum() - np.linalg.slogdet(covariance)[1]
        return deviance + observed @ weights, field, factor, weights, coefficients, covariance

    logs, trust = np.log([0.7, 80, 0.5, 700, 1]), np.ones(len(sites))
    for _ in range(3):
        logs = minimize(
            lambda *at: solve(*at)[0], logs, (trust,), bounds=np.log(BOUNDS), tol=1e-4
        ).x
        for _ in range(10):
            _, field, factor, weights, coefficients, covariance = solve(logs, trust)
            noise = np.exp(2 * logs[-1]) / trust
            precision = np.diag(cho_solve(factor, np.eye(len(sites))))
            squares = (noise * weights) ** 2 + noise - noise**2 * precision
            trust = (FREEDOM + 1) / (FREEDOM + squares / np.exp(2 * logs[-1]))
    # The residual is what the field leaves of the error of each river, predicted from the others.
    left_out = weights / precision
    cells, cell = np.unique(sites, axis=0, return_inverse=True)
    knots = np.column_stack([cells, 1 / np.bincount(cell, 1 / noise), np.bincount(cell, weights)])
    return coefficients, {
        "covariance": covariance.tolist(),
        "residual_sd": np.sqrt(np.mean(left_out**2 - (1 / precision - noise))),
        "place": field.model_copy(update={"knots": tuple(map(tuple, knots.tolist()))}),
    }
