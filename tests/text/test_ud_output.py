"""What `write_ud` makes of any text must pass the official validator."""

import io
from functools import cache

from hypothesis import given, settings
from hypothesis import strategies as st
from udtools import Validator

from factored_astar.text.conllu import Block, read_conllu, write_conllu, write_ud
from factored_astar.text.markdown import markdown_sentences
from tests.text.test_conllu import GIVEN
from tests.text.test_tokeniser import FRAGMENTS, PENN
from tests.text.treebanks import mixed

ODD = [
    *FRAGMENTS,
    *"_#=|*`<>\t\r\x00\x1c\x85\xa0\xad\u2028\u200b\ufeff\ufffd\udc80\u0338\u212b\u1100\u1161北。",
    *("du", "arlo", "10 000", "don't", "&amp;", "&#10;", "&#x301;", "\x1b[0m", "SpaceAfter=No"),
]
TEXTS = st.lists(st.sampled_from(ODD) | st.characters(), max_size=40).map("".join)


def analysis(block, number, **changed):
    """Each word heads the next, and is its own lemma."""
    size = len(block.words)
    columns = {"lemmas": block.words, "upos": ["X"] * size, "xpos": None, "feats": ["_"] * size}
    columns |= {"heads": range(size), "deprels": (["root"] + ["dep"] * size)[:size]}
    return write_ud(block, number, **columns | changed)


def analysed(sentences):
    return "".join(
        analysis(Block.from_tokens(tokens, number, ud=True), number)
        for number, tokens in enumerate(sentences, 1)
    )


@cache
def validator():
    return Validator(lang="ud", level=2, output=None)


def assert_valid(written):
    state = validator().validate_file_handle(io.StringIO(written, newline=None))
    assert state.passed(), written


@settings(max_examples=150)
@given(TEXTS, st.booleans())
def test_any_text_gives_valid_conllu(text, learnt):
    tokeniser = mixed() if learnt else PENN
    for found in (tokeniser.sentences([text]), markdown_sentences(tokeniser, [text])):
        if written := analysed(found):
            assert_valid(written)


@given(st.lists(TEXTS.filter(bool), min_size=1, max_size=3))
def test_any_given_tokens_give_valid_conllu(tokens):
    assert_valid(analysed([tokens]))


def test_the_validator_does_find_fault():
    written = analysed([["a", "b"]]).replace("text = a b", "text = ab")
    assert not validator().validate_file_handle(io.StringIO(written)).passed()


def test_multiword_tokens_have_lines_of_their_own():
    tokens = mixed().tokenise("Don't du.")
    (block,) = read_conllu(analysed([tokens]).splitlines())
    assert block.text == "Don't du."
    assert [(row[0], row[1], row[9]) for row in block.rows] == [
        *(("1-2", "Don't", "TokenRange=0:5"), ("1", "Do", "_"), ("2", "n't", "_")),
        *(("3-4", "du", "SpaceAfter=No|TokenRange=6:8"), ("3", "de", "_"), ("4", "le", "_")),
        ("5", ".", "TokenRange=8:9"),
    ]
    with_phrase_heads = write_conllu(Block.from_tokens(tokens, 1), "XXXXX", range(5))
    (block,) = read_conllu(with_phrase_heads.splitlines())
    assert [row[0] for row in block.rows] == ["1", "2", "3-4", "3", "4", "5"]


def test_a_given_sentence_keeps_all_but_its_old_analysis():
    (block,) = read_conllu(GIVEN.splitlines())
    written = analysis(block, 7, feats=["Number=Sing|NumType=Card|Case=Nom", "_", ""])
    assert_valid(written)
    assert written.splitlines() == [
        *("# newdoc id = a", "# score = 1", "# sent_id = 7", "# text = Don't go on"),
        "1-2\tDon't\t_\t_\t_\t_\t_\t_\t_\t_",
        "1\tDo\tDo\tX\tVB\tCase=Nom|Number=Sing|NumType=Card\t0\troot\t_\t_",
        "2\tn't\tn't\tX\t_\t_\t1\tdep\t_\t_",
        "3\tgo on\tgo on\tX\tVB\t_\t2\tdep\t_\tSpaceAfter=No",
        "",
    ]


def test_no_words_give_no_sentence():
    assert analysed([[]]) == ""
