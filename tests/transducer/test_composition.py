import functools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import InputError
from factored_astar.transducer import Composition, Transducer, composition, projection, searcher
from factored_astar.transducer.projection import plans
from tests.transducer.twins import assert_are_the_best, built, composed, cost_of, inputs, machines

EDITS = Transducer(
    [(0, 0, x, y, 0 if x == y else 1) for x in [*"ab", None] for y in [*"ab", None]], [0]
)
# Only reading tells this machine's states apart, so no projection knows what it will charge.
COUNTER = Transducer([(n, (n + 1) % 7, x, x, n) for n in range(7) for x in "ab"], range(7))


@given(st.lists(machines(), min_size=1, max_size=2), inputs, st.integers(1, 5))
def test_k_best_are_the_best_strings(plain, symbols, k):
    whole = functools.reduce(composed, plain)
    result = Composition(built(plain)).search(symbols, k=k)
    assert result.cost == cost_of(whole, symbols)
    assert_are_the_best(result, k, lambda output: cost_of(whole, symbols, output))


@pytest.mark.parametrize("forward_cost", [1e-3, math.inf], ids=["reachable", "whole"])
@given(st.lists(machines(), min_size=2, max_size=4), inputs)
def test_every_projection_gives_the_costs_of_uniform_search(forward_cost, plain, symbols):
    def costs(result):
        return [result.cost, *(alternative.cost for alternative in result.alternatives)]

    transducers = built(plain)
    expected = costs(Composition(transducers).search(symbols, k=3, method="uniform"))
    for plan in plans(len(plain)):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(composition, "plans", lambda _, plan=plan: [plan])
            patch.setattr(projection, "FORWARD_COST", forward_cost)
            assert costs(Composition(transducers).search(symbols, k=3)) == expected


@given(machines(bonus=True), machines(), st.lists(st.sampled_from("abc"), max_size=8))
def test_solving_only_the_reachable_states_changes_nothing(first, second, symbols):
    cascade, results = Composition(built([first, second])), []
    for forward_cost in (1e-3, math.inf):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(projection, "FORWARD_COST", forward_cost)
            results.append(cascade.search(symbols, k=2))
    assert results[0] == results[1]


@given(machines(bonus=True), machines(), inputs)
def test_negative_cycles_that_read_the_input_are_harmless(first, second, symbols):
    result = Composition(built([first, second])).search(symbols)
    assert result.cost == cost_of(composed(first, second), symbols)


@given(machines(), machines(bonus=True), inputs)
def test_a_later_negative_cycle_is_refused_only_if_it_can_run_for_ever(first, second, symbols):
    whole = composed(first, second)
    try:
        result = Composition(built([first, second])).search(symbols)
    except InputError:
        with pytest.raises(InputError, match="negative cycle"):
            built([whole])
    else:
        assert result.cost == Composition(built([whole])).search(symbols).cost


def test_a_bonus_that_outweighs_an_insertion_is_refused_with_its_line():
    def bonus(size):
        return Transducer([(0, 0, "b", "b"), (0, 0, "a", "a", -size)], [0], name="bonus")

    assert Composition([EDITS, bonus(0.5)]).search("a a").cost == -1
    with pytest.raises(InputError, match=r"bonus:2: .*negative cycle"):
        Composition([EDITS, bonus(1.5)])
    with pytest.raises(InputError, match="uniform-cost"):
        Composition([EDITS, bonus(0.5)]).search("a", method="uniform")


def test_a_free_cycle_gives_k_different_outputs():
    echo = Transducer([(0, 0, None, "a"), (0, 0, None, None)], [0])
    result = Composition([echo]).search("", k=40)
    assert len({result.output, *(output for output, _ in result.alternatives)}) == 40


def test_the_bound_saves_nodes():
    cascade = Composition([EDITS, EDITS, COUNTER])
    astar, uniform = (cascade.search(["a"] * 18, method=m) for m in ("astar", "uniform"))
    assert astar.cost == uniform.cost
    assert astar.nodes < uniform.nodes


def test_at_the_node_limit_the_answer_is_flagged_and_bracketed():
    cascade, symbols = Composition([EDITS, COUNTER]), ["a", "b"] * 30
    best = cascade.search(symbols)
    results = [cascade.search(symbols, max_nodes=limit) for limit in range(1, best.generated, 10)]
    assert not any(result.exact for result in results)
    assert all(result.bound <= best.cost <= result.cost for result in results)
    assert all("limit of" in result.problem for result in results)


def test_greedy_search_finds_a_path_that_the_proof_has_no_room_for():
    # The bound expects the low toll at every step, though only one state in 61 has it.
    arcs = [(n, (n + 1 + (x == "b")) % 61, x, x, 1 + (n != 30)) for n in range(61) for x in "ab"]
    toll = Transducer(arcs, range(61))
    blur = Transducer([(0, 0, "a", "a", 1), (0, 0, "a", "b", 1)], [0])
    cascade, symbols = Composition([blur, toll]), ["a"] * 60
    best, limited = cascade.search(symbols), cascade.search(symbols, max_nodes=300)
    assert not limited.exact
    assert len(limited.output) == 60
    assert limited.bound <= best.cost <= limited.cost


def test_a_long_input_takes_a_smaller_table(monkeypatch):
    cascade, symbols = Composition([COUNTER, EDITS]), ["a"] * 700
    monkeypatch.setattr(composition, "MAX_TABLE_CELLS", 1000)
    result = cascade.search(symbols)
    assert (result.cost, result.exact) == (2100, True)
    assert result.nodes > Composition([COUNTER]).search(symbols[:7]).nodes


def test_an_overlong_input_is_flagged(monkeypatch):
    monkeypatch.setattr(searcher, "MAX_INPUT_SYMBOLS", 3)
    result = Composition([EDITS]).search("a a a a")
    assert (result.output, result.exact) == (None, False)
    assert "limit of 3 symbols" in result.problem


def test_more_machines_than_a_packed_key_could_hold():
    result = Composition([COUNTER] * 40).search("a b a")
    assert (result.output, result.cost) == (("a", "b", "a"), 120)


def test_no_path_and_unknown_symbols_are_answers():
    cascade = Composition([Transducer([(0, 1, "a", "x")], [1])])
    assert cascade.search("<eps> a").output == ("x",)
    for text, problem in [("a a", "no path"), ("a x", "unknown symbol 'x' at position 2")]:
        result = cascade.search(text)
        assert (result.output, result.cost, result.exact) == (None, math.inf, True)
        assert result.problem == problem


def test_wrong_arguments():
    with pytest.raises(InputError, match="at least one"):
        Composition([])
    with pytest.raises(TypeError, match=r"Transducer\.read"):
        Composition(["edits.txt"])
    with pytest.raises(InputError, match="at least 1"):
        Composition([EDITS]).search("a", k=0)
    with pytest.raises(InputError, match="unknown method"):
        Composition([EDITS]).search("a", method="beam")
