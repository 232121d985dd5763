"""A* and the training gradient against their slow twins, on grammars of random treebanks."""

from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar._kernels.fixed_point import SCALE, to_fixed
from factored_astar.lcfrs import Grammar, TreebankParser
from factored_astar.lcfrs.parser.bounds import SCORE, SearchScores, span_planes
from factored_astar.lcfrs.parser.engine import build_tree
from factored_astar.lcfrs.parser.features import add_gradient, anchored_scores, table_rows
from factored_astar.lcfrs.parser.markovise import GOAL, Markovisation, derivation
from factored_astar.lcfrs.parser.result import TaggedSentence
from factored_astar.lcfrs.parser.search import DerivedItem, SentenceSearcher
from factored_astar.lcfrs.parser.training import sentence, sentence_gradients
from factored_astar.lcfrs.tree import fan_out, first_position, yields
from tests.lcfrs.exhaustive import Twin, pieces
from tests.lcfrs.treebanks import random_tree

seeds = st.integers(0, 10**6).map(Random)


def random_parser(random, trees=25, **sizes):
    treebank = [random_tree(random, tags="ab", **sizes) for _ in range(trees)]
    options = Markovisation(random.choice([1, 2, 3, 3]), random.randint(0, 2), random.randint(1, 2))
    parser = TreebankParser.train(treebank, estimator="counts", **options._asdict())
    return parser, treebank, options


def random_scores(random, parser, tags, spans=False):
    """Scores of either sign; and the same with the rules unbalanced, for the twin."""
    normal = np.random.default_rng(random.randrange(1000)).normal
    rules, projection = parser._grammar.rules, parser._grammar.projection
    weights = normal(size=len(rules.rules))
    weights[rules.observed :] = -np.inf
    anchored = to_fixed(normal(scale=0.5, size=(4, len(projection.family), len(tags) + 1)))
    scores = SearchScores(*projection.static_scores(weights), anchored, rules.leaves(tags))
    if spans:
        scores.leaves[:, SCORE] = to_fixed(normal(size=len(scores.leaves)))
        shape = span_planes(len(projection.family), len(tags)).shape
        scores = scores._replace(spans=to_fixed(normal(size=shape)))
    return scores, scores._replace(rules=to_fixed(weights))


@given(seeds)
def test_astar_equals_the_exhaustive_best(random):
    parser, treebank, _ = random_parser(random)
    rules, steps = parser._grammar.rules, parser._grammar.steps
    for tags in (treebank[0].tags, random.choices(["a", "b", None], k=random.randint(1, 7))):
        scores, plain = random_scores(random, parser, tags, spans=random.random() < 0.7)
        best = Twin(rules, steps.piece_shapes, plain).total(max)
        found = SentenceSearcher(rules.table, steps, scores).run(10**6)
        assert found.proved == (best is not None)
        assert not found.proved or found.score == best


@settings(max_examples=30)
@given(seeds)
def test_the_k_best_trees_equal_enumeration(random):
    parser, treebank, _ = random_parser(random, longest=5)
    grammar, tree = parser._grammar, max(treebank[:3], key=lambda tree: len(tree.tokens))
    scores, plain = random_scores(random, parser, tree.tags, spans=True)
    expected = Twin(grammar.rules, grammar.steps.piece_shapes, plain).tree_scores()
    for k in (3, 40):
        task = parser._task(k=k)
        best = task._whole(TaggedSentence(tree.tokens, tree.tags), scores)
        ranked = [best, *best.alternatives]
        assert best.exact and [parse.score * SCALE for parse in ranked] == expected[:k]
        assert len({str(parse.tree) for parse in ranked}) == len(ranked)


def as_written_grammar(parser):
    rules, ids = parser._grammar.rules, parser._grammar.rules.symbol_ids
    lines = [f"%start N{ids[GOAL]}", "%weight w 1"]
    lines += [f'N{number}("{tag}")' for tag, number in rules.tag_ids.items()]
    for rule, weight in zip(rules.rules, to_fixed(parser._grammar.weights) / SCALE, strict=False):
        names = {side: [f"x{side}_{i}" for i in range(rule.pattern.count(side))] for side in "01"}
        body = [
            f"N{ids[c]}({', '.join(names[s])})" for c, s in zip(rule[1:3], "01", strict=True) if c
        ]
        head = " ".join(names[side].pop(0) if side != "," else "," for side in rule.pattern)
        lines.append(f"N{ids[rule.parent]}({head}) -> {' '.join(body)} [w={weight}]")
    return Grammar.from_text("\n".join(lines))


@settings(max_examples=20)
@given(seeds)
def test_astar_uniform_cost_and_the_written_grammar_agree(random):
    parser, treebank, _ = random_parser(random, trees=12, longest=6)
    tree = treebank[0]
    (best,) = as_written_grammar(parser).parse(tree.tags).derivations(1)
    guided = parser.parse(tree.tokens, tree.tags)
    blind = parser.parse(tree.tokens, tree.tags, search="uniform")
    assert guided.exact and blind.exact
    assert guided.score == blind.score == best.score


@pytest.mark.parametrize("length", [16, 17, 18, 33, 62, 64, 65, 120])
def test_the_bound_is_exact_without_gaps_at_lengths_near_a_vector(length):
    random = Random(length)
    treebank = [random_tree(random, tags="ab", longest=9) for _ in range(30)]
    parser = TreebankParser.train(treebank, estimator="counts", fan_out=1, horizontal=0, vertical=1)
    scores, _ = random_scores(random, parser, random.choices("ab", k=length), spans=True)
    scores.leaves[:, SCORE] = 0
    scores = scores._replace(anchored=scores.anchored - 4 * SCALE)  # all negative, for uniform cost
    grammar = parser._grammar.rules.table, parser._grammar.steps
    guided, blind = (
        SentenceSearcher(*grammar, scores, uniform).run(10**6) for uniform in (False, True)
    )
    assert guided.proved and guided.score == blind.score
    assert guided.pops <= 4 * length < blind.pops


def tree_of(rules, tree, edges):
    below = {(rule.parent, left | right): (rule, left, right) for rule, left, right in edges}
    nodes, stack = [], [(GOAL, (1 << len(tree.tokens)) - 1, -1)]
    for symbol, mask, above in stack:
        if (symbol, mask) in below:
            rule, left, right = below[symbol, mask]
            stack += [(rule.left, left, len(nodes)), (rule.right, right, len(nodes))][
                : 1 + bool(right)
            ]
        nodes.append(DerivedItem(rules.symbol_ids[symbol], first_position(mask), above))
    return build_tree(rules.symbols, TaggedSentence(tree.tokens, tree.tags), [(0, nodes)])


@given(seeds)
def test_binarisation_is_undone_and_keeps_to_its_fan_out(random):
    tree = random_tree(random, longest=9)
    for limit in (1, 2, 3):
        options = Markovisation(limit, 9, 9)
        edges = derivation(tree, options)
        assert max(fan_out(edge.left | edge.right) for edge in edges) <= limit
        parser = TreebankParser.train([tree], estimator="counts", **options._asdict())
        rebuilt = tree_of(parser._grammar.rules, tree, edges)
        assert sorted(rebuilt.labels) == sorted(tree.labels)
        if len(tree.tokens) <= 2 * limit or max(map(fan_out, yields(tree))) == 1:
            assert rebuilt.phrases() == tree.phrases()


@settings(max_examples=15)
@given(seeds)
def test_the_gradient_is_that_of_the_conditional_likelihood(random):
    parser, treebank, options = random_parser(random, trees=12, longest=5)
    rules, projection, tree = parser._grammar.rules, parser._grammar.projection, treebank[0]
    gold = sentence(rules, tree, derivation(tree, options)).gold
    scores, plain = random_scores(random, parser, tree.tags)
    at_rules, gradients = sentence_gradients(rules, projection, scores, gold, margin=500 * SCALE)
    shapes = projection.steps.piece_shapes
    normal = np.random.default_rng(0).normal
    rule_move, move = normal(size=len(plain.rules)), normal(size=scores.anchored.shape)

    def log_z(size):
        moved = plain._replace(
            rules=plain.rules / SCALE + size * rule_move,
            anchored=plain.anchored / SCALE + size * move,
        )
        return Twin(rules, shapes, moved).total(np.logaddexp.reduce)

    gold_move = rule_move[gold[:, 0]].sum()
    for rule, left, right in gold.tolist():
        _, spans = pieces(left, right, len(tree.tags))
        for shape, (start, split, end) in zip(shapes[rule], spans, strict=False):
            gold_move += move[range(4), shape, [start, split, end, end - start]].sum() * (
                shape >= 0
            )
    by_shape = gradients[:, :, : len(projection.family)].transpose(0, 2, 1)
    expected = (log_z(1e-5) - log_z(-1e-5)) / 2e-5 - gold_move
    assert at_rules @ rule_move + (by_shape * move).sum() == pytest.approx(expected, abs=1e-3)


def test_anchored_scores_and_their_gradient_are_sums_of_weights():
    random = Random(1)
    treebank = [random_tree(random) for _ in range(20)]
    parser = TreebankParser.train(treebank, epochs=1)
    features, family = parser._grammar.features, parser._grammar.projection.family
    first, members = features.columns
    weights = np.random.default_rng(0).normal(size=len(members)).astype(np.float32)
    rows = table_rows(features.cues, treebank[0].tokens, treebank[0].tags)
    uses = np.zeros((*rows.shape[:2], family.max() + 1, len(weights)), np.float32)
    for (role, position, _), row in np.ndenumerate(rows):
        for index in range(first[row], first[row + 1]) if row >= 0 else ():
            uses[role, position, members[index], index] += 1
    sums = uses @ weights
    expected = (sums[:, :, : len(family)] + sums[:, :, family]).transpose(0, 2, 1)
    found = anchored_scores(features.columns, weights, family, rows) / SCALE
    assert expected.any() and np.allclose(found, expected, atol=1 / SCALE)
    gradient = np.zeros_like(weights)
    add_gradient(features.columns, rows, sums, gradient)
    assert np.allclose(gradient, np.tensordot(sums, uses, 3), atol=1e-3)
