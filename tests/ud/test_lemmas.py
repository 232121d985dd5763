import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import Parser
from factored_astar.ud.lemmas import Lemmatiser, find_edit, learn_lexicon

PAIRS = ("walk", "walk"), ("walked", "walk"), ("loved", "love"), ("'s", "be"), ("'s", "have")
EDITS = [find_edit(*pair).name for pair in PAIRS]
EXAMPLES = [
    ("sold", "VERB", "sell"),
    ("hoping", "VERB", "hope"),
    ("holocaust", "PROPN", "holocaust"),
    *[("'s", "AUX", "be")] * 3,
    *[("'s", "AUX", "have")] * 2,
]


@pytest.mark.parametrize(
    ("word", "upos", "scores", "lemma"),
    [
        ("sold", "VERB", [9, 0, 0, 0, 0], "sell"),
        ("SOLD", "VERB", [9, 0, 0, 0, 0], "sell"),
        ("sold", "ADJ", [9, 0, 0, 0, 0], "sold"),
        ("'s", "AUX", [0, 0, 0, 1, 2], "have"),
        ("'s", "AUX", [0, 0, 0, 2, 1], "be"),
        ("hoped", "VERB", [0, 9, 6, 0, 0], "hope"),  # a lemma that it knows
        ("hoped", "VERB", [0, 9, 4, 0, 0], "hop"),  # but not at any price
        ("hoped", "VERB", [0, 1, 0, 20, 20], "hope"),  # edits that do not fit set no price
    ],
)
def test_the_lexicon_comes_first_and_then_the_edits(word, upos, scores, lemma):
    lemmatiser = Lemmatiser(EDITS, learn_lexicon(EXAMPLES, EDITS))
    assert lemmatiser.lemma(word, upos, np.array(scores, np.float32)) == lemma


def test_a_name_is_not_looked_up_in_lower_case():
    lemmatiser = Lemmatiser([find_edit("Oslo", "Oslo").name], learn_lexicon(EXAMPLES, EDITS))
    assert lemmatiser.lemma("Holocaust", "PROPN", np.zeros(1)) == "Holocaust"


@given(st.lists(st.text("abAB", min_size=1, max_size=4), min_size=2, max_size=2))
def test_a_word_with_one_lemma_gets_it_whatever_the_edits(pair):
    word, lemma = pair
    lemmatiser = Lemmatiser(EDITS, learn_lexicon([(word, "X", lemma)], EDITS))
    assert lemmatiser.lemma(word, "X", np.zeros(len(EDITS))) == lemma


def test_the_bundled_model_knows_irregular_and_doubled_forms():
    ud = Parser.load().parse("She sold the mice and kept running", dependencies="ud").ud
    assert ud.lemmas == ["she", "sell", "the", "mouse", "and", "keep", "run"]
