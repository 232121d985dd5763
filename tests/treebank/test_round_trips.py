"""Whatever is written as a treebank, a parse or a grammar reads back from its file the same."""

from random import Random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from factored_astar import forest, lcfrs
from factored_astar.loglinear import Model
from factored_astar.text.conllu import Block, write_conllu, write_ud
from factored_astar.text.controls import spelt_out
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import ROOT, Tree, unescape
from factored_astar.ud.treebank import read_dependency_trees
from tests.lcfrs.treebanks import random_tree

# Each means something in one of the formats.
PIECES = [*"()[]{}#%;*_-=|\\'\"$@?0aé語\ufeff\u200d", "/*", "*/", "*x*", "<b>", "%%", "--", "->"]
PIECES += ["#500", "#501", "#999", "#2020", "#BOS", "#EOS", "500", "1=2", "1-2", "ROOT", "so-so"]
SPACED = ["New York", "10\xa0000", "a\tb", "a\u2028b"]

WORD = st.lists(st.sampled_from(PIECES), min_size=1, max_size=2).map("".join)
WORDS = st.lists(WORD | st.sampled_from(PIECES + SPACED), min_size=1, max_size=6)
MARKED = st.sampled_from(["e\u0301", "\n\u0303", "\x1a\u0301", "\x85", "\ud800"])
RANDOM = st.integers(0, 10**6).map(Random)
PHRASES = st.recursive(
    st.builds(Tree, st.sampled_from(["NN", "#", "-LRB-", "''"]), word=WORD),
    lambda below: st.builds(Tree, st.just("NP"), st.lists(below, min_size=1, max_size=3)),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("round_trips") / "written"

    def save(*pieces):
        path.write_text(spelt_out("".join(f"{piece}\n" for piece in pieces)), "utf-8")
        return path

    return save


def joined(words, joint="_"):
    """White space within a word is written as `joint`."""
    return [joint.join(word.split()) for word in words]


@given(phrases=st.lists(PHRASES, min_size=1, max_size=3), space=st.sampled_from([" ", "\n\t"]))
def test_brackets(saved, phrases, space):
    def contents(tree):
        return [(n.label, len(n.children), n.word and unescape(n.word)) for n in tree.nodes()]

    trees = [Tree(ROOT, [phrase]) for phrase in phrases]
    again = read_treebank([saved(*(str(tree).replace(" (", f"{space}(") for tree in trees))])
    assert list(map(contents, again)) == list(map(contents, trees))


@pytest.mark.parametrize("write", [str, lcfrs.to_export], ids=["discbracket", "export"])
@given(words=WORDS, random=RANDOM)
def test_trees_with_crossing_branches(saved, write, words, random):
    tags = ["$(", "N", "top", "7", "#", "%%"]
    trees = [random_tree(random, words=words, tags=tags) for _ in range(3)]
    for tree, again in zip(trees, lcfrs.read_trees(saved(*map(write, trees))), strict=True):
        assert (list(again.tokens), again.tags) == (joined(tree.tokens), tree.tags)
        assert (again.labels, again.parents) == (tree.labels, tree.parents)
        assert write is str or again.functions == tree.functions


@given(words=WORDS, ud=st.booleans(), random=RANDOM)
def test_conllu(saved, words, ud, random):
    heads = [random.randint(1, place) if place else 0 for place in range(len(words))]
    tags, block = random.choices(PIECES, k=len(words)), Block.from_tokens(words, 1, ud)
    columns = {"lemmas": words, **dict.fromkeys(["upos", "xpos", "feats", "deprels"], tags)}
    text = write_ud(block, 1, heads=heads, **columns) if ud else write_conllu(block, tags, heads)
    first, second = read_dependency_trees([saved(text * 2)])
    words = joined(words, " ")
    assert (first.words, first.xpos, first.heads) == (words, tags, heads)
    assert (first.block.text, first.block.rows) == (" ".join(words), second.block.rows)
    assert not ud or (first.lemmas, first.upos, first.deprels) == (words, tags, tags)


@pytest.mark.slow
@settings(max_examples=100)
@given(words=st.lists(WORD, min_size=1, max_size=2), attributes=st.booleans())
@example(words=["/b", "/"], attributes=True)
def test_the_parses_of_an_nltk_grammar(run, saved, words, attributes):
    words = ["a", *words]  # input that opens with a bracket is read as trees
    rules = ["S -> S S | A"]
    for word in dict.fromkeys(words):
        quote = '"' if "'" in word else "'"
        quoted = repr(word) if quote in word else quote + word + quote
        rules.append(f"A[FORM={word!r}] -> {quoted}")
    path = saved().with_name("grammar.fcfg")
    path.write_text("\n".join(rules), "utf-8")
    options = ["-g", path, f"--text={' '.join(words)}", *["--attributes"] * attributes]
    _, *trees = printed = run("forest", "parses", *options).stdout.splitlines()
    again = list(forest.read_sentences(saved(*printed), grammar=forest.Grammar.load(path)))
    assert [(s.text.split(), s.gold.count()) for s in again] == [(words, 1)] * len(trees) != []
    spans = {tuple(tree.mother[:3] for tree in s.gold.labels if tree) for s in again}
    assert len(spans) == len(trees)


@given(words=WORDS)
def test_an_lcfrs_and_its_trees(saved, words):
    first, *others = ('"' + w.replace("\\", "\\\\").replace('"', '\\"') + '"' for w in words)
    text = f'S(x y) -> A(x, y) [f=0.1]\nA({first}, "" {" ".join(others)})\n%weight f 1e-7'
    grammar = lcfrs.Grammar.load(saved(lcfrs.Grammar.from_text(text)))
    (derivation,) = grammar.parse(words).derivations()
    (tree,) = lcfrs.read_trees(saved(derivation.tree()))
    assert (list(tree.tokens), tree.phrases()) == (joined(words), derivation.tree().phrases())
    assert derivation.score == pytest.approx(1e-8)


@given(weights=st.dictionaries(WORD | MARKED, st.floats(-1e150, 1e150), max_size=3))
def test_a_log_linear_model(saved, weights):
    Model(list(weights.values()), list(weights)).save(path := saved())
    again = Model.load(path)
    assert dict(zip(again.feature_names, again.weights, strict=True)) == weights
