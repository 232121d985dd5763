import numpy as np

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
