"""Time-varying and state-space fits against published ones, under the published priors."""

import pandas as pd
import pytest

WALK_PRIORS = (
    *("--alpha-prior", "lognormal:1,100"),
    *("--sigma-prior", "precision:0.001,0.01", "--walk-prior", "precision:0.01,0.001"),
)
PINK_PRIORS = (
    *("--alpha-prior", "lognormal:2.718,2,1", "--smax-prior", "lognormal:16635772,0.833"),
    *("--sigma-prior", "normal:1,2", "--phi-prior", "uniform", "--first-residual-sd", 20),
)


@pytest.mark.parametrize("has_priors", [True, False])
@pytest.mark.parametrize("stock", ["Meziadin", "Lakelse", "Morice", "Alastair", "Damdochax"])
def test_sockeye_productivity_matches_pestal_and_carr_harris(cli, data, stock, has_priors):
    answers = pd.read_csv(data / "dynamics/random_walk_answers.csv", index_col="stock").loc[stock]
    priors = (*WALK_PRIORS, "--smax-prior", f"uniform:0,{answers['smax_prior_upper_spawners']}")
    command = ("stock-recruit", data / "dynamics/random_walk.csv", "--time-varying", "--json")
    fit = cli(*command, "--stock", stock, *(priors if has_priors else ())).json["fit"]
    medians = [year["estimate"] for year in fit["productivity"].values()]
    assert len(medians) == answers["pairs"]
    assert min(medians) == pytest.approx(answers["published_min_ln_alpha"], abs=0.1)
    assert max(medians) == pytest.approx(answers["published_max_ln_alpha"], abs=0.1)


def test_fraser_pink_benchmarks_match_glaser(cli, data):
    answers = pd.read_csv(data / "dynamics/fraser_pink_answers.csv", index_col="quantity")
    command = ("stock-recruit", data / "dynamics/fraser_pink.csv", "--state-space", "--json")
    goals = cli(*command, "--harvest", "harvest_fish", *PINK_PRIORS).json
    millions = [goals[name]["estimate"] / 1e6 for name in ("sgen", "upper_benchmark", "srep")]
    published = answers.loc[["sgen_millions", "smsy80_millions", "srep_millions", "umsy"]]
    assert [*millions, goals["umsy"]["estimate"]] == pytest.approx(
        published["published_median"].tolist(), rel=0.05
    )
