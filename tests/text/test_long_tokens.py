"""Very long tokens."""

import re
import tracemalloc
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.text.composing import MAX_STACKED_MARKS, compose
from factored_astar.text.decoding import argument_lines
from factored_astar.text.shape import word_shape
from factored_astar.text.spelling import canonical
from factored_astar.text.tokeniser import Tokeniser

SIZE = 20_000
MARKS = "\u0301\u0316\u0323\u0338\u0344\u0345\u05b0\u0f71\u0f73\u0f81\U0001d165"
RUNS = st.text(MARKS, min_size=30, max_size=70) | st.text("ae=ǖ\u1100\u1161\u093e—", max_size=3)


@given(st.lists(RUNS, max_size=5).map("".join))
def test_composing_is_nfc(text):
    assert compose(text) == unicodedata.normalize("NFC", text)


@given(st.text("aB1-\n", max_size=20))
def test_a_shape_is_its_runs_with_the_middle_left_out(word):
    runs = re.sub(r"(.)\1+", r"\1", word.translate(str.maketrans("B1", "A0")))
    assert word_shape(word) == (runs if len(runs) <= 6 else f"{runs[:3]}…{runs[-2:]}")


@pytest.mark.parametrize(
    ("start", "repeated"),
    [
        ("a", "\u0301\u0316"),
        ("a", "\u0f73"),
        ("!", "\u0301"),
        ("http://a.org/", "x"),
        ("a@b", ".cd"),
        ("a", ".b"),
        ("1", ",000"),
        ("👨", "\u200d👩"),
        ("", "a"),
    ],
    ids=ascii,
)
def test_memory_is_a_small_multiple_of_the_text(start, repeated):
    text = start + repeated * (SIZE // len(repeated))
    tokeniser = Tokeniser.learn([])
    tokeniser.tokenise("e\u0301")  # loads what only such text needs
    tracemalloc.start()
    try:
        (line,) = argument_lines(text)
        words = canonical([token.text for token in tokeniser.tokenise(line)] + [text])
        assert all(len(word_shape(word)) <= 6 for word in words)
        assert tracemalloc.get_traced_memory()[1] < 60 * SIZE
    finally:
        tracemalloc.stop()


def test_marks_beyond_the_limit_are_sorted_in_parts_and_none_is_lost():
    half = MAX_STACKED_MARKS // 2
    assert compose("x" + "\u0301\u0316" * half * 3) == "x" + ("\u0316" * half + "\u0301" * half) * 3
