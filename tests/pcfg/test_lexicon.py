import numpy as np
import pytest

from factored_astar._kernels.fixed_point import to_fixed
from factored_astar.parser.models.counts.lexicon import Lexicon
from factored_astar.text.shape import word_shape

TAGS = ["CD", "DT", "NNP", "RB", "VBG"]
WORDS = {
    "CD": ["12", "7", "1990", "45"],
    "DT": ["the"] * 5000,
    "NNP": ["Paris", "Rome", "Oslo", "Lima"],
    "RB": ["slowly", "gladly", "badly", "oddly"],
    "VBG": ["running", "singing", "eating", "going"],
}
LEXICON = Lexicon.count(TAGS, [(word, TAGS.index(tag)) for tag in TAGS for word in WORDS[tag]])


def test_unknown_words_are_tagged_by_shape_and_suffix():
    guesses = [LEXICON.likeliest_tag(word) for word in ["2031", "Quito", "madly", "flying"]]
    assert guesses == ["CD", "NNP", "RB", "VBG"]


def test_a_capital_at_the_start_of_a_sentence_does_not_make_a_name():
    by_tag = LEXICON.emissions(["Slowly"], [None])[1][0]
    assert TAGS[by_tag.argmax()] == "RB"


def test_a_rare_word_may_take_unseen_tags_and_a_common_one_only_when_asked():
    def support(word, tag=None, open_class=False):
        return {
            TAGS[i]
            for i in np.flatnonzero(LEXICON.emissions(["x", word], [None, tag], open_class)[1][1])
        }

    assert support("going") > {"VBG"}
    assert support("the") == {"DT"}
    assert support("the", tag="RB") == {"RB"}
    assert support("the", open_class=True) == set(TAGS)


def test_word_shapes():
    shapes = [word_shape(word) for word in ["Paris", "BRCA1", "well-known", "3.14", "Éire"]]
    assert shapes == ["Aa", "A0", "a-a", "0.0", "Aa"]


def test_scores_follow_bayes_rule_from_the_posterior():
    tags, tagged = ["A", "A", "B"], [("x", 0)] * 3 + [("x", 1), ("y", 1), ("y", 2), ("z", 2)]
    lexicon = Lexicon.count(tags, tagged)
    states, of_state, types = np.array([3, 2, 2]), np.array([0, 0, 1]), np.array([1 / 3, 2 / 3, 1])
    for word in ("x", "y", "new"):
        own = np.array([tagged.count((word, state)) for state in range(3)])
        own_tags = np.bincount(of_state, own)
        joint = lexicon._posterior(word, True, own_tags) * max(own.sum(), 1)
        share = (own + 3 * types) / (own_tags + 3)[of_state]
        (by_state,), (by_tag,) = lexicon.emissions([word], [None], open_class=True)
        assert by_tag == pytest.approx(np.minimum(joint / [5, 2], 1))
        assert by_state.tolist() == to_fixed(np.log(joint[of_state] * share / states)).tolist()
