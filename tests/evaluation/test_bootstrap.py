from itertools import product

import pytest

from factored_astar.errors import InputError
from factored_astar.evaluation import compare, paired_bootstrap, summarise
from factored_astar.treebank.reader import parse_tree

GOLD = parse_tree("(S (NP (D a) (N b)) (VP (V c)))")
RIGHT = compare(GOLD, GOLD)
NEAR = compare(GOLD, parse_tree("(S (NP (D a) (N b)) (V c))"))
WRONG = compare(GOLD, parse_tree("(X (D a) (VP (N b) (V c)))"))


def test_a_system_does_not_differ_from_itself():
    results = paired_bootstrap([RIGHT, WRONG], [RIGHT, WRONG], samples=100)
    assert list(results) == ["f1", "exact_match", "tagging"]
    assert (results["f1"]["p_value"], results["f1"]["interval"]) == (1, [0, 0])


def test_a_steady_gain_is_significant_either_way_round():
    better, worse = [RIGHT] * 40, [RIGHT, WRONG] * 20
    gain, loss = paired_bootstrap(better, worse)["f1"], paired_bootstrap(worse, better)["f1"]
    assert gain["p_value"] == loss["p_value"] < 0.001
    assert 0 < gain["interval"][0] < gain["difference"] == -loss["difference"] < gain["interval"][1]
    assert gain["second"] == pytest.approx(summarise(worse)["f1"])


def test_p_is_that_of_enumerating_every_resample():
    first, second = [RIGHT, RIGHT, NEAR, WRONG], [WRONG, NEAR, RIGHT, WRONG]

    def difference(picks):
        ours, theirs = (summarise(rows[i] for i in picks)["f1"] for rows in (first, second))
        return ours - theirs

    observed = difference(range(4))
    shifts = [abs(difference(picks) - observed) for picks in product(range(4), repeat=4)]
    exact = sum(shift >= abs(observed) - 1e-9 for shift in shifts) / len(shifts)
    assert paired_bootstrap(first, second)["f1"]["p_value"] == pytest.approx(exact, abs=0.015)


def test_the_seed_fixes_the_result():
    systems = [RIGHT, NEAR, WRONG] * 3, [NEAR, WRONG, RIGHT, RIGHT, NEAR, NEAR, WRONG, WRONG, NEAR]
    runs = [paired_bootstrap(*systems, samples=500, seed=seed) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


def test_unpaired_systems_are_refused():
    with pytest.raises(InputError, match="same sentences"):
        paired_bootstrap([RIGHT], [RIGHT, RIGHT])
