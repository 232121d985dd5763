"""Marginals against enumeration, calibration against known rates, and phrases as text."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import softmax

from factored_astar import InputError
from factored_astar._kernels.fixed_point import SCALE
from factored_astar.parser.calibration import Calibration
from factored_astar.parser.search.marginals import TEMPERATURE, Marginals
from factored_astar.parser.search.scores import no_dependencies
from factored_astar.treebank.reader import parse_tree
from tests.dependency.test_passes import phrases as projective_trees
from tests.parser.conftest import toy_parser
from tests.parser.random_models import every_derivation, random_grammar, random_scores, seeds

SENTENCE = "I saw  the man with a telescope."


def parts(tree):
    """Phrases, children first, and then tags."""
    spans = [(node.word is None, node.label, start, end) for node, start, end in tree.spans()[:-1]]
    return sorted(spans, key=lambda span: not span[0])


def shares(outcomes, scores):
    total = Counter()
    for own, chance in zip(outcomes, softmax(np.array(scores) / SCALE / TEMPERATURE), strict=True):
        total.update(dict.fromkeys(own, chance))
    return total


@given(seeds, st.integers(1, 4))
def test_confidences_are_the_shares_of_all_trees_that_agree(seed, length):
    random = np.random.default_rng(seed)
    grammar = random_grammar(random)
    scores = random_scores(random, grammar, length)
    derivations = every_derivation(grammar, scores)
    assume(0 < len(derivations) < 3000)
    trees = [parse_tree(derivation.text) for derivation in derivations]
    of_part = shares(map(parts, trees), [derivation.phrase_score for derivation in derivations])

    attach, stop = random.integers(-3000, 3000, (2, length, length + 1), np.int32)
    attach = attach[:, :length]
    governors, totals = [], []
    for root, arcs, halves in projective_trees(0, length):
        governors.append([(root, root), *((head, dependent) for head, dependent, _ in arcs)])
        totals.append(sum(attach[arc] for arc in governors[-1]) + sum(stop[h] for h in halves))
    of_arc = shares(governors, totals)

    tree = trees[random.integers(len(trees))]
    arcs = sorted(governors[random.integers(len(governors))], key=lambda arc: arc[1])
    heads = [0 if head == word else head + 1 for head, word in arcs]
    dependencies = no_dependencies(length)._replace(attach=attach[None], stop=stop)
    (found,) = Marginals(grammar).of_trees(
        scores._replace(dependencies=dependencies), 1.0, [(tree, heads)]
    )
    assert found.phrases + found.tags == pytest.approx([of_part[p] for p in parts(tree)], abs=1e-4)
    assert found.heads == pytest.approx([of_arc[arc] for arc in arcs], abs=1e-4)


def test_calibration_recovers_how_often_an_overconfident_model_is_right():
    random = np.random.default_rng(0)
    truth = random.uniform(0.2, 0.99, 20_000)
    claimed = truth**3 / (truth**3 + (1 - truth) ** 3)
    answers = list(zip(claimed, random.random(len(truth)) < truth, strict=True))
    calibration = Calibration.fit({"phrases": answers, "tags": answers[:50]})
    assert abs(np.array(calibration("phrases", claimed)) - truth).mean() < 0.02
    assert calibration("tags", [0.3]) == [0.3]


def test_confidence_changes_no_tree_and_adds_the_fixed_keys(run, both_file):
    command = "parse", "-m", both_file, "--text", SENTENCE, "--format", "json", "-k", 2
    plain, sure = (json.loads(run(*command, *o).stdout) for o in ([], ["--confidence"]))
    assert plain.items() < sure.items()
    assert len(sure["phrases"]) == plain["tree"].count("(") - len(plain["tokens"]) - 1
    for phrase in sure["phrases"]:
        assert {"label", "start", "end", "head", "text"} < phrase.keys()
        assert phrase["start"] < phrase["head"] <= phrase["end"] and 0 < phrase["confidence"] <= 1


def test_a_required_phrase_is_certain(both):
    parse = both.parse(SENTENCE, brackets=[(2, 7, "NP")], confidence=True)
    (required,) = [p for p in parse.phrases("NP") if (p.start, p.end) == (2, 7)]
    assert required.confidence > 0.999


def test_a_counting_model_has_no_confidence():
    with pytest.raises(InputError, match="neural"):
        toy_parser("counts").parse(SENTENCE, confidence=True)


def test_phrases_have_their_text_place_and_head(toy):
    parse = toy.parse(SENTENCE)
    (phrase,) = parse.phrases("PP")
    assert (phrase.tokens, phrase.head_word) == (["with", "a", "telescope"], "with")
    assert phrase.text == SENTENCE[slice(*phrase.offsets)] == "with a telescope"
    assert parse.phrases()[0].text == "I saw the man with a telescope."
    assert {p.label for p in parse.phrases(["NP", "PP"])} == {"NP", "PP"}


def test_markup_leaves_no_space_in_a_phrase(both):
    (sentence,) = both.split("The **dog** _barked_.", markdown=True)
    assert both.parse(sentence).phrases()[0].text == "The dog barked."


def test_the_table_of_phrases(run, both_file):
    command = "parse", "-m", both_file, "--text", "Ships dock in\tthe harbour.", "--phrases"
    assert [line.split("\t")[2:] for line in run(*command, "np,PP").stdout.splitlines()] == [
        ["label", "start", "end", "from", "to", "head", "text"],
        ["NP", "0", "1", "0", "5", "Ships", "Ships"],
        ["PP", "2", "5", "11", "25", "in", "in the harbour"],
        ["NP", "3", "5", "14", "25", "harbour", "the harbour"],
    ]
    assert "no label 'NPP'" in run(*command, "NPP").stderr
