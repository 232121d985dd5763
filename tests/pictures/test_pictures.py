import re
import subprocess
import sys
from html.parser import HTMLParser
from itertools import islice, pairwise, repeat
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.pictures.drawing import Picture, svg
from factored_astar.pictures.glyphs import columns, visible
from factored_astar.pictures.layout import lay_out
from factored_astar.pictures.page import html_fragment, html_page
from factored_astar.pictures.plain import terminal
from factored_astar.treebank.reader import parse_tree
from factored_astar.treebank.tree import Tree

TREE = parse_tree("(S (NP (DT The) (NNS ships)) (VP (VBD docked)) (. .))")
PICTURE = Picture(TREE, [2, 3, 0, 3], -12.345, True)
HOSTILE = ["<script>alert(1)</script>", "&amp;", '"><b x="', "]]>", "\x1b[2J\0", "\ud800\uffff"]
HUGE = {"deep": "(X (A a) " * 1500 + ")" * 1500, "wide": "(X " + "(A a)" * 1500 + ")"}

labels = st.text("ABC", min_size=1, max_size=9)
trees = st.recursive(
    st.builds(Tree, labels, word=st.text("ab東", min_size=1, max_size=6)),
    lambda below: st.builds(Tree, labels, st.lists(below, min_size=1, max_size=4)),
    max_leaves=15,
)


def with_class(document, name):
    return ElementTree.fromstring(document.encode()).findall(f".//*[@class='{name}']")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += [name for name, _ in attributes]

    def handle_data(self, data):
        self.texts.append(data)


def test_upright():
    assert terminal(TREE).splitlines() == [
        "            S",
        "    ┌───────┴─┬─────┐",
        "    NP        VP    │",
        " ┌──┴──┐      │     │",
        " DT   NNS    VBD    .",
        "The  ships  docked  .",
    ]


def test_sideways_when_too_wide():
    tree = parse_tree("(S (NP (DT The) (JJ enormous) (NNS ships)) (VP (VBD docked)) (RB today))")
    assert terminal(tree, width=30).splitlines() == [
        "S ┬ NP ┬ DT · The",
        "  │    ├ JJ · enormous",
        "  │    └ NNS  ships",
        "  ├ VP ─ VBD  docked",
        "  └ RB ······ today",
    ]


def test_wide_and_combining_characters_keep_the_columns():
    wide, plain = (parse_tree(f"(S (A {w}) (B b))") for w in ("東京e\u0301", "xxxxx"))
    assert terminal(wide).replace("東京e\u0301", "xxxxx") == terminal(plain)


@given(trees)
def test_boxes_nest_and_never_overlap(tree):
    for box in lay_out(tree, lambda node: max(len(node.label), columns(node.word or "")), 2):
        start = box.centre - (box.own_width - 1) // 2
        assert box.left <= start <= start + box.own_width <= box.left + box.width
        assert all(a.left + a.width + 2 == b.left for a, b in pairwise(box.children))
        for child in box.children:
            assert box.left <= child.left <= child.left + child.width <= box.left + box.width


@given(trees, st.integers(45, 80))
def test_everything_is_drawn_within_the_width(tree, width):
    assert terminal(tree).splitlines()[-1].split() == tree.words()
    drawn = terminal(tree, width=width)
    assert max(map(columns, drawn.splitlines())) <= width
    assert sorted(re.findall("[ab東]+", drawn)) == sorted(tree.words())


def test_svg_has_every_word_and_an_arrow_to_each():
    document = svg([PICTURE, Picture(Tree("ROOT")), Picture(TREE)])
    assert [word.text for word in with_class(document, "word")] == TREE.words() * 2
    tips = [arc[1].get("d").split()[0] for arc in with_class(document, "arc")]
    assert sorted(tips) == sorted(f"M{word.get('x')}" for word in with_class(document, "word")[:4])
    assert "score −12.35 · search: proved the model’s best" in document
    assert with_class(svg([]), "word") == []


def test_arcs_start_at_their_heads():
    document = svg([PICTURE])
    places = [float(word.get("x")) for word in with_class(document, "word")]

    def word_at(path):
        x = float(path.get("d")[1:].split()[0])
        return 1 + min(range(4), key=lambda index: abs(places[index] - x))

    arcs = {(word_at(line), word_at(tip)) for line, tip, *_ in with_class(document, "arc")}
    assert arcs == {(2, 1), (3, 2), (3, 4), (3, 3)}  # the root's arrow rises straight up


def test_text_stays_text():
    tree = Tree("<i>", [Tree("&", word=word) for word in HOSTILE])
    picture = Picture(tree, [0, 1, 1, 1, 1, 1], title="<u>")
    shown = [*HOSTILE[:4], "␛[2J␀", "\ufffd\ufffd"]
    assert [word.text for word in with_class(svg([picture]), "word")] == shown
    assert terminal(tree).splitlines()[-1] == "  ".join(shown)
    for text in ("".join(html_page([picture])), html_fragment(picture)):
        page = Page(text.encode().decode())
        assert not {"script", "b", "i", "u"} & set(page.tags)
        assert set(shown) <= set(page.texts)


@given(st.text(min_size=1))
def test_any_word_makes_valid_svg(word):
    (drawn,) = with_class(svg([Picture(Tree("X", word=word), [0])]), "word")
    assert drawn.text == visible(word)


def test_the_page_is_self_contained_and_flags_doubt():
    text = "".join(html_page([PICTURE, PICTURE._replace(exact=False), Picture(Tree("ROOT"))]))
    page = Page(text)
    assert (page.tags.count("article"), page.tags.count("svg")) == (3, 2)
    assert "src" not in page.attributes and "link" not in page.tags and "url(" not in text
    best = "proved the model’s best"
    assert {f"search: {best}", f"search: not {best}", f"3 parses, 1 not {best}"} <= set(page.texts)


def test_the_page_streams():
    assert "".join(islice(html_page(repeat(PICTURE)), 3)).count("</article>") == 2


@pytest.mark.parametrize("shape", HUGE)
@pytest.mark.slow
def test_huge_trees(shape):
    tree = parse_tree(HUGE[shape])
    lines = terminal(tree, width=80).splitlines()
    assert max(map(len, lines)) <= 80
    assert sum(line.endswith(" a") for line in lines) == 1500
    picture = Picture(tree, [0] + [1] * 1499)
    assert len(with_class(svg([picture]), "arc")) == 1500
    assert "".join(html_page([picture])).count('class="word"') == 1500


def test_nothing_heavy_is_imported():
    modules = ["pictures", "evaluation", "text.tokeniser", "text.conllu"]
    code = f"import sys, {', '.join(f'factored_astar.{m}' for m in modules)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"nltk", "numba", "numpy", "scipy"} & set(loaded)
