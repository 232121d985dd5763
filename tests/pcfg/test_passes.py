"""The vectorised chart passes against plain ones."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE, SCALE
from factored_astar.forest import ForestBuilder
from factored_astar.pcfg.grammar import span_cell
from factored_astar.pcfg.inside import inside_pass
from factored_astar.pcfg.marginals import PhraseWeights, expectations
from factored_astar.pcfg.outside import outside_pass
from tests.parser.random_models import every_derivation, random_grammar, random_scores, seeds


def chart_of(grammar, phrases):
    # The buffer is reused between sentences, so what it held must not matter.
    dirty = np.full(len(grammar.rules.state_anchor) * phrases.anchors.shape[1], 12345, np.int32)
    return inside_pass(grammar.rules, phrases, dirty)


def plain_forest(grammar, phrases):
    """The chart as a feature forest, with a feature for each local score."""
    rules, length, builder = grammar.rules, len(phrases.tags), ForestBuilder()

    @cache
    def derivable(state, start, end):
        node, found = (state, start, end), False
        if state < rules.tag_count:
            if end == start + 1 and phrases.tags[start, state] != IMPOSSIBLE:
                builder.add(
                    node,
                    (),
                    [f"tags {start} {state}"],
                    base_score=phrases.tags[start, state] / SCALE,
                )
                return True
            return False
        for rule in np.flatnonzero(rules.parent == state):
            left, right, anchor = rules.left[rule], rules.right[rule], rules.anchor[rule]
            features, score = [f"rules {rule}"], phrases.rules[rule]
            if anchor >= 0:
                features.append(f"anchors {anchor} {span_cell(length, start, end)}")
                score += phrases.anchors[anchor, span_cell(length, start, end)]
            splits = [[(left, start, k), (right, k, end)] for k in range(start + 1, end)]
            for children in splits if right >= 0 else [[(left, start, end)]]:
                if all(derivable(*child) for child in children):
                    builder.add(node, children, features, base_score=score / SCALE)
                    found = True
        return found

    goal = (rules.root, 0, length)
    assert derivable(*goal)
    return builder.build(goal)


@settings(max_examples=25)
@given(seeds, st.sampled_from([1, 2, 3, 6, 16, 17, 18]))
def test_best_score_log_z_and_expectations_are_the_feature_forest_s(seed, length):
    random = np.random.default_rng(seed)
    grammar = random_grammar(random)
    phrases = random_scores(random, grammar, length).phrases
    forest = plain_forest(grammar, phrases)
    weights = PhraseWeights(*(np.exp(table / SCALE).astype(np.float32) for table in phrases))
    log_z, counts = expectations(grammar.rules, weights)
    assert chart_of(grammar, phrases).best == forest.best().score * SCALE
    assert log_z == pytest.approx(forest.log_z(), abs=1e-3)
    expected = {name: np.zeros_like(table) for name, table in counts._asdict().items()}
    for feature, count in zip(forest.feature_names, forest.expected_features(), strict=True):
        table, *index = feature.split()
        expected[table][tuple(map(int, index))] = count
    for name, table in counts._asdict().items():
        np.testing.assert_allclose(table, expected[name], atol=1e-3)


def test_a_word_without_a_tag_leaves_no_derivation():
    random = np.random.default_rng(0)
    grammar = random_grammar(random)
    phrases = random_scores(random, grammar, 3).phrases
    phrases.tags[1] = IMPOSSIBLE
    weights = PhraseWeights(*(np.exp(table / SCALE).astype(np.float32) for table in phrases))
    assert chart_of(grammar, phrases).best == IMPOSSIBLE
    assert expectations(grammar.rules, weights)[0] == -np.inf


@given(seeds, st.integers(1, 5), st.sampled_from([0, 1500, 6000, None]))
def test_the_outside_pass_keeps_exactly_the_nodes_within_its_margin(seed, length, margin):
    random = np.random.default_rng(seed)
    grammar = random_grammar(random)
    scores = random_scores(random, grammar, length)
    chart, through = chart_of(grammar, scores.phrases), {}
    for derivation in every_derivation(grammar, scores):
        for node in derivation.nodes:
            through[node] = max(through.get(node, IMPOSSIBLE), derivation.phrase_score)
    floor = POSSIBLE if margin is None else chart.best - margin
    forest = outside_pass(grammar.rules, scores.phrases, chart, floor, 10**5)
    inside = chart.inside.reshape(len(chart.widest), -1)
    kept = {
        (state, start, end): outside + inside[state, span_cell(length, start, end)]
        for state, start, end, outside, _ in forest.nodes.tolist()
    }
    assert kept and kept == {node: score for node, score in through.items() if score >= floor}
    assert forest.complete or margin is not None
