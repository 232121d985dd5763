"""Sentences in right-to-left scripts."""

import pytest

from factored_astar.pictures.drawing import Picture, svg
from factored_astar.pictures.plain import terminal
from factored_astar.treebank.reader import parse_tree
from tests.pictures.test_pictures import with_class

HEBREW = parse_tree("(S (NP (NN הילד)) (VP (VB קנה) (NP (CD 3) (NN iPod))) (. .))")
ENGLISH = parse_tree("(S (NP (PRP We)) (VP (VBD said) (NP (NN שלום))) (. .))")


def from_the_left(picture):
    words = with_class(svg([picture]), "word")
    return [word.text for word in sorted(words, key=lambda word: float(word.get("x")))]


@pytest.mark.parametrize("phrases", [True, False])
def test_a_drawing_runs_as_most_of_its_words_do(phrases):
    assert from_the_left(Picture(HEBREW, [2, 0, 4, 2, 2], phrases=phrases)) == HEBREW.words()[::-1]
    assert from_the_left(Picture(ENGLISH, [2, 0, 2, 2], phrases=phrases)) == ENGLISH.words()


@pytest.mark.parametrize("positions", [None, [1, 0, 2, 3, 4]])
def test_a_terminal_has_the_first_word_on_the_right_under_its_tag(positions):
    *_, tags, words = terminal(HEBREW, positions=positions).split("\n")
    picture = Picture(HEBREW, positions=positions)
    assert words.replace("\u200e", "").split() == picture.words()[::-1] == from_the_left(picture)
    assert tags.split() == picture.in_order(HEBREW.tags())[::-1]
    assert "\u200eקנה\u200e" in words
