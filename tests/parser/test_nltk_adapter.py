"""Calls as scripts for NLTK's `CoreNLPParser` make them."""

import pytest

from factored_astar import InputWarning, Parser

TREE = "(ROOT (S (NP (DT The) (NN dog)) (VP (VBD barked)) (. .)))"
TAGGED = [("The", "DT"), ("dog", "NN"), ("barked", "VBD"), (".", ".")]
WORDS = [word for word, _ in TAGGED]


@pytest.fixture(scope="module")
def parser():
    return Parser.load().as_nltk()


def test_strings_are_tokenised_and_parsed(parser):
    assert str(next(parser.raw_parse("The dog barked."))) == TREE
    (first,), (second,) = parser.raw_parse_sents(["The dog barked.", "I'm here (now)."])
    assert str(first) == TREE
    assert second.leaves() == ["I", "'m", "here", "-LRB-", "now", "-RRB-", "."]
    assert str(next(parser.parse(parser.tokenize("The dog barked.")))) == TREE


def test_running_text_gives_one_tree_for_each_sentence():
    parser = Parser.load().as_nltk(k=3)
    first, second = parser.parse_text("The dog barked. Mr. Li left.")
    assert (str(first), second.leaves()) == (TREE, ["Mr.", "Li", "left", "."])
    assert len(list(parser.raw_parse("I saw the man with a telescope."))) == 3


def test_tokens_are_as_written(parser):
    text = 'It cost $3.88\nin "York".  Buy (two).'
    assert " ".join(parser.tokenize(text)) == 'It cost $ 3.88 in " York " . Buy ( two ) .'
    assert list(parser.tokenize(" ")) == []


def test_tags(parser):
    assert parser.tag(WORDS) == TAGGED
    assert parser.tag_sents([WORDS, []]) == [TAGGED, []]
    assert list(parser.raw_tag_sents(["The dog barked."])) == [[TAGGED]]
    assert parser.accuracy([TAGGED]) == 1


@pytest.mark.parametrize(
    ("switches", "expected"),
    [
        ([], ["We left .", "I 'm here ."]),
        (["tokenize.whitespace"], ["We left.", "I'm here."]),
        (["ssplit.eolonly"], ["We left . I 'm", "here ."]),
        (["ssplit.isOneSentence", "tokenize.whitespace"], ["We left. I'm here."]),
    ],
)
def test_the_properties_that_cut_text(parser, switches, expected):
    trees = parser.parse_text("We left. I'm\nhere.\n", dict.fromkeys(switches, "true"))
    assert [" ".join(tree.leaves()) for tree in trees] == expected


def test_other_properties_are_named(parser):
    with pytest.warns(InputWarning, match=r"ignored: parse\.model"):
        trees = parser.raw_parse("I'm here", {"parse.model": "x", "tokenize.whitespace": "true"})
    assert next(trees).leaves() == ["I'm", "here"]
