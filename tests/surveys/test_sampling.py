import sys

import numpy as np
import pytest

from habitatcap.errors import FitError, MissingExtraError
from habitatcap.results import collecting
from habitatcap.surveys.sampling import require_numpyro, sample_posterior

MIXED = np.random.default_rng(1).normal(size=(4, 500))
APART = MIXED + np.arange(4)[:, None]
STICKY = np.repeat(MIXED[:, :20], 25, axis=1)


def sample(monkeypatch, *attempts):
    pytest.importorskip("numpyro")
    results = (({"x": chains}, divergences) for chains, divergences in attempts)
    target = "habitatcap.surveys.sampling.run_chains"
    monkeypatch.setattr(target, lambda *arguments, **options: next(results))
    return sample_posterior(None, {}, seed=1, advice="Add sites.")


@pytest.mark.parametrize("attempt", [(APART, 0), (STICKY, 0), (MIXED, 30), (MIXED * np.nan, 0)])
def test_unconverged_draws_are_never_a_result(monkeypatch, attempt):
    with pytest.raises(FitError, match=r"did not converge.*R-hat.*Add sites"):
        sample(monkeypatch, *[attempt] * 3)


def test_a_failed_attempt_is_replaced_by_a_more_careful_one(monkeypatch):
    with collecting() as found:
        posterior = sample(monkeypatch, (APART, 0), (MIXED, 1))
    assert posterior.draws["x"].tolist() == MIXED.ravel().tolist()
    assert [finding.kind for finding in found] == ["divergences"]


def test_without_numpyro_the_error_gives_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpyro", None)
    with pytest.raises(MissingExtraError, match=r"pip install .*\[bayes\]"):
        require_numpyro()
