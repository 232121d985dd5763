from itertools import cycle, repeat

import conllu
import pytest

from factored_astar.errors import LimitError
from factored_astar.text.conllu import Block, read_conllu, write_conllu
from factored_astar.text.tokeniser import Tokeniser

GIVEN = """\
# newdoc id = a
# score = 1
1-2\tDon't\t_\t_\t_\t_\t_\t_\t_\t_
1\tDo\tdo\tAUX\tVB\tMood=Imp\t3\taux\t3:aux\t_
2\tn't\tnot\tPART\t_\t_\t3\tadvmod\t_\t_
2.1\tyou\t_\t_\t_\t_\t_\t_\t3:nsubj\t_
3\tgo on\tgo\tVERB\tVB\t_\t0\troot\t_\tSpaceAfter=No
"""
WORD = "1\tGo" + "\t_" * 8


def test_only_our_columns_and_comments_change():
    (sentence,) = read_conllu(GIVEN.splitlines())
    assert (sentence.words, sentence.tags) == (["Do", "n't", "go on"], ["VB", None, "VB"])
    written = write_conllu(sentence, ["VB", "RB", "VB"], [0, 1, 1], {"score": -2.5})
    assert written == (
        GIVEN.replace("score = 1", "score = -2.5")
        .replace("3\taux", "0\troot")
        .replace("_\t_\t3\tadvmod", "RB\t_\t1\tdep")
        .replace("0\troot\t_\tSpace", "1\tdep\t_\tSpace")
        + "\n"
    )
    assert len(conllu.parse(written)[0]) == 5


def test_the_conllu_package_reads_what_we_make_of_text():
    sentence = Block.from_tokens(Tokeniser.learn([]).tokenise("Don't\n  go."), 7)
    (read,) = conllu.parse(write_conllu(sentence, ["VB", "RB", "VB", "."], [0, 1, 1, 1]))
    assert read.metadata == {"sent_id": "7", "text": "Don't go."}
    assert [word["xpos"] for word in read] == ["VB", "RB", "VB", "."]
    assert read[0]["misc"] == {"SpaceAfter": "No", "TokenRange": "0:2"}
    assert read[1]["misc"] == {"TokenRange": "2:5"}
    assert [child.token["form"] for child in read.to_tree().children] == ["n't", "go", "."]


def test_odd_tokens_and_empty_sentences_keep_the_format():
    odd = write_conllu(Block.from_tokens(["#", "a\t \nb", "_"], 1), "XXX", [0, 1, 1])
    read = conllu.parse(odd + write_conllu(Block.from_tokens([], 2), [], []) + odd)
    forms = [[word["form"] for word in sentence] for sentence in read]
    assert forms == [["#", "a b", "_"], [], ["#", "a b", "_"]]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("2\tb\t_", "expected 10 columns, found 3"),
        (WORD, "expected the ID 2, found '1': is a blank line missing?"),
        ("x" + WORD[1:], "expected the ID 2, found 'x'"),
    ],
)
def test_a_malformed_sentence_is_reported_kept_and_passed(bad, cause):
    first, second, third = read_conllu([WORD, "", "# c", WORD, bad, " ", "", WORD], "in.conllu")
    assert str(second.error) == f"in.conllu:5: {cause}"
    assert (first.error, third.error, third.words, third.line) == (None, None, ["Go"], 8)
    written = write_conllu(second, [], [])
    assert f"# malformed: {bad}\n" in written
    assert [len(sentence) for sentence in conllu.parse(written)] == [0]


def test_spaces_for_tabs_and_trailing_blanks():
    for line in (WORD.replace("\t", "    "), WORD + "\t ", " " + WORD):
        assert next(read_conllu([line])).rows == [WORD.split("\t")]


def test_endless_input_streams_or_is_refused():
    assert next(read_conllu(cycle([WORD, ""]))).words == ["Go"]
    with pytest.raises(LimitError, match="100,000 lines"):
        next(read_conllu(repeat(WORD)))
    with pytest.raises(LimitError, match=r"^in:1: .*20,000,000 characters"):
        next(read_conllu([WORD + "_" * 1_000_000] * 21, "in"))
