"""The biostandards command: the list, the three tiers and the clustering."""

import pytest

from habitatcap.capacity.biostandards.choose_biostandard import similar_rivers


def test_every_river_of_table_4_is_listed(cli):
    assert len(cli("biostandards", "--json").json["biostandards"]) == 10
    assert "lower-shuswap" in cli("biostandards").out


@pytest.mark.parametrize(
    ("river", "group", "suggested"),
    [
        ("Coldwater", 5, "nicola"),
        ("middle shuswap", 4, "lower-shuswap"),
        ("Raft River", 8, "raft"),
        ("Eagle", 8, "raft"),
        ("Nechako", 2, "nechako"),
        ("Cariboo (upper)", 6, "elkin"),
        ("Harrison", 1, None),
    ],
)
def test_a_fraser_system_gets_its_groups_index_river(cli, river, group, suggested):
    choice = cli("biostandards", river, "--json").json
    assert [each["number"] for each in choice["groups"]] == [group]
    assert choice["suggested"] == suggested
    assert cli("biostandards", river).code == 0


def test_the_tiers_narrow_the_choice(cli):
    choice = cli("biostandards", "--lake", "--life-history", "ocean-type", "--json").json
    assert choice["suggested"] == "lower-shuswap"
    choice = cli("biostandards", "--no-lake", "--life-history", "ocean", "--json").json
    assert choice["findings"][0]["kind"] == "no-matching-biostandard"


def test_a_river_like_the_chilko_clusters_with_it(cli):
    traits = ["--mad", 80, "--peak-flow-index", 3.5, "--peak-spawning", "09-12"]
    choice = cli("biostandards", *traits, "--json").json
    assert choice["similar"][0]["system"] == "Chilko River"
    assert choice["suggested"] == "chilko"


def test_linkage_is_the_average_distance_to_the_cluster_joined():
    far = similar_rivers({"peak_flow_index": 500})
    assert far["linkage"].to_numpy() == pytest.approx(far["distance"].mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["Shuswap"], "could be"),
        (["Methow"], "--mad"),
        (["--mad", -1], "above zero"),
        (["--peak-spawning", "15-09"], "09-15"),
        (["--region", "Uper Fraser"], "Upper Fraser"),
    ],
)
def test_bad_input_names_the_fix(cli, options, message):
    outcome = cli("biostandards", *options)
    assert outcome.code == 2
    assert message in outcome.err
