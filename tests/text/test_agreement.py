"""Agreement with treebanks on their dev sentences. Run with -s to see the figures.

The treebanks come without their text, so it is rebuilt from the gold words and tags with ordinary
English spacing. A sentence that does not end in a stop, such as a heading, ends a paragraph.
"""

import re

import pytest

from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import unescape

CLITIC = re.compile(r"(?i)n['’]t|['’](s|re|ve|ll|d|m)|[%,;.?!]")
SECOND_HALVES = {("can", "not"), ("gon", "na"), ("wan", "na"), ("got", "ta")}


def rebuild(trees):
    """The text, and the spans of its tokens and sentences."""
    text, tokens, sentences = "", set(), set()
    for tree in trees:
        start, previous, glued = len(text), "", True
        for leaf, tag in zip(tree.words(), tree.tags(), strict=True):
            word = {"``": '"', "''": '"'}.get(leaf, unescape(leaf).replace("\\", ""))
            joins = tag == "HYPH" or word == "/" or (word == "–" and tag == "SYM")
            closes = tag in ("''", "-RRB-", "POS") or word == ":" or CLITIC.fullmatch(word)
            if not (glued or joins or closes or (previous.lower(), word) in SECOND_HALVES):
                text += " "
            tokens.add((len(text), len(text) + len(word)))
            text += word
            previous, glued = word, joins or tag in ("``", "-LRB-", "$")
        sentences.add((start, len(text)))
        text += " " if re.search(r"""[.?!]["'”’)\]]*$""", text[start:]) else "\n\n"
    return text, tokens, sentences


def f1(gold, found):
    return 200 * len(gold & found) / (len(gold) + len(found))


@pytest.mark.parametrize(
    ("name", "least_tokens", "least_sentences"),
    [("craft", 99.5, 98), ("gum", 99.5, 97), ("wsj", 99.5, 98)],
)
def test_agreement_with_dev_trees(corpora, name, least_tokens, least_sentences):
    folder = corpora / "benchmark" / name
    tokeniser = Tokeniser.learn(tree.words() for tree in read_treebank([folder / "train.mrg"]))
    text, tokens, sentences = rebuild(read_treebank([folder / "dev.mrg"]))
    found = list(tokeniser.sentences(text.split("\n")))
    token_f1 = f1(tokens, {(token.start, token.end) for sentence in found for token in sentence})
    sentence_f1 = f1(sentences, {(sentence[0].start, sentence[-1].end) for sentence in found})
    print(f"\n{name}: {len(tokens)} tokens, F1 {token_f1:.2f}; ", end="")
    print(f"{len(sentences)} sentences, F1 {sentence_f1:.2f}")
    assert token_f1 >= least_tokens
    assert sentence_f1 >= least_sentences
