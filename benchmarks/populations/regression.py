"""Fitting a `Relation` by least squares."""

import numpy as np

from habitatcap.capacity.abundance.regression import SIZES, Relation, predictors


def design_of(rivers, names):
    """An intercept, and each predictor less its mean."""
    values = predictors(rivers, list(names))
    return np.column_stack([np.ones(len(values)), values - values.mean()])


def relation_of(rivers, names, coefficients, covariance, residual_sd):
    """The relation with these coefficients, for the design of these rivers."""
    return Relation(
        rivers=len(rivers),
        intercept=coefficients[0],
        slopes=dict(zip(names, coefficients[1:], strict=True)),
        centres=predictors(rivers, list(names)).mean().to_dict(),
        ranges={name: (rivers[name].min(), rivers[name].max()) for name in names if name in SIZES},
        covariance=np.asarray(covariance).tolist(),
        residual_sd=residual_sd,
    )


def fit_relation(rivers, target, *names):
    """The relation of the logarithm of the column `target` to some predictors."""
    rivers = rivers.dropna(subset=[target, *names])
    design, observed = design_of(rivers, names), np.log(rivers[target].to_numpy(float))
    coefficients = np.linalg.lstsq(design, observed)[0]
    variance = np.sum((observed - design @ coefficients) ** 2) / np.subtract(*design.shape)
    covariance = variance * np.linalg.inv(design.T @ design)
    return relation_of(rivers, names, coefficients, covariance, np.sqrt(variance))
