"""Labelled arcs, doubt, and arcs and branches that cross."""

from itertools import combinations, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.pictures.arcs import arcs_of
from factored_astar.pictures.drawing import svg
from factored_astar.pictures.glyphs import ems
from factored_astar.pictures.layout import lay_out_crossing
from factored_astar.pictures.page import html_fragment, html_page
from factored_astar.pictures.picture import Confidence, Picture
from factored_astar.pictures.plain import in_text
from factored_astar.treebank.reader import parse_tree
from tests.pictures.test_pictures import HOSTILE, PICTURE, Page, trees, with_class

CROSSED = Picture.of_words(
    ["News", "came", "of", "it"],
    ["NOUN", "VERB", "ADP", "PRON"],
    heads=[2, 0, 4, 1],
    relations=["nsubj", "root", "case", "nmod"],
)


@st.composite
def dependencies(draw):
    order = draw(st.permutations(range(draw(st.integers(1, 9)))))
    heads = [0] * len(order)
    for rank, word in enumerate(order[1:], 1):
        heads[word] = 1 + order[draw(st.integers(0, rank - 1))]
    relations = [draw(st.text("mi:", min_size=1, max_size=14)) for _ in heads]
    return Picture.of_words("a" * len(heads), "T" * len(heads), heads=heads, relations=relations)


def test_arcs_in_a_terminal():
    assert in_text(CROSSED).splitlines() == [
        "┌─┬►─  News  NOUN  nsubj",
        "│ └──  came  VERB  root",
        "│ ┌►─  of    ADP   case",
        "└►┴──  it    PRON  nmod",
    ]
    assert in_text(CROSSED, width=20).splitlines()[3] == "4  it    PRON  nmod   ← 1"


@given(dependencies())
def test_no_arc_lies_along_another_and_each_has_room_for_its_label(picture):
    arcs = arcs_of(picture)
    for one, other in combinations(arcs, 2):
        (a, b), (c, d) = sorted(one[:2]), sorted(other[:2])
        assert one.level != other.level or min(b, d) <= max(a, c)
    document = svg([picture])
    places = [float(word.get("x")) for word in with_class(document, "word")]
    for arc, drawn in zip(arcs, with_class(document, "arc"), strict=True):
        assert drawn[2].text == picture.relations[arc.dependent]
        assert arc.is_root or abs(places[arc.head] - places[arc.dependent]) > 11 * ems(arc.label)
    assert in_text(picture).count("►") == len(arcs) - 1


def test_doubtful_parts_are_marked_and_no_others():
    sure = Confidence(0.5, {("NP", 0, 2): 0.3, ("VP", 2, 3): 0.9}, [1, 0.2, 1, 1], [0.1, 1, 1, 1])
    picture = PICTURE._replace(
        confidence=sure, tags=["DET", "NOUN", "VERB", "PUNCT"], relations=["det", "a", "b", "c"]
    )
    for shown in (Page(svg([picture])).texts, in_text(picture).split()):
        assert {text for text in shown if "?" in text} == {"NP?", "NOUN?", "det?"}
    assert svg([picture]).count("stroke-dasharray") == 2
    assert {"confidence 30%", "confidence 50%"} <= set(Page("".join(html_page([picture]))).texts)
    with pytest.raises(ValueError, match="for each word"):
        svg([picture._replace(relations=["det"])])


def test_labels_stay_text():
    picture = Picture.of_words(HOSTILE, HOSTILE, heads=[0, 1, 1, 1, 1, 1], relations=HOSTILE)
    assert len(with_class(svg([picture]), "arc")) == 6
    assert not {"script", "b"} & set(Page(html_fragment(picture)).tags)
    assert "\x1b" not in in_text(picture)


def test_crossing_branches_in_a_terminal():
    tree = parse_tree("(S (VP (N Dat) (V gezien)) (V heb) (N ik))")
    picture = Picture(tree, positions=[0, 3, 1, 2])
    assert in_text(picture).splitlines() == [
        "      S",
        " ┌────┼───┐",
        " VP   │   │",
        " ├────│───│─────┐",
        " N    V   N     V",
        "Dat  heb  ik  gezien",
    ]
    assert "3=gezien" in in_text(picture, width=19) and "3=gezien" in "".join(html_page([picture]))


@given(trees, st.randoms())
def test_crossing_branches_keep_the_words_in_order_and_hide_nothing(tree, random):
    positions = random.sample(range(len(tree.words())), len(tree.words()))
    picture = Picture(tree, positions=positions)
    assert in_text(picture).splitlines()[-1].split() == picture.words()
    assert [word.text for word in with_class(svg([picture]), "word")] == picture.words()
    boxes = lay_out_crossing(tree, positions, lambda node: len(node.label), 2)
    ends = {id(box): box.centre - (box.own_width - 1) // 2 for box in boxes}
    assert all(0 <= ends[id(box)] <= boxes[-1].width - box.own_width for box in boxes)
    for level in range(boxes[-1].level + 1):
        labels = [(ends[id(b)], ends[id(b)] + b.own_width) for b in boxes if b.level == level]
        below = [(child, box) for box in boxes for child in box.children]
        stems = [(c.centre, c.centre + 1) for c, box in below if c.level < level < box.level]
        bars = [
            (b.children[0].centre, b.children[-1].centre) for b in boxes if b.level == level > 0
        ]
        for row in (labels + stems, bars):
            assert all(a[1] < b[0] for a, b in pairwise(sorted(row)))
