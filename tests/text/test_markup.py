"""Markdown, entities and colour codes: marks are no words, and offsets are in the source."""

import json
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar.text import markdown
from factored_astar.text.conllu import Block
from factored_astar.text.markdown import markdown_sentences
from factored_astar.text.spelling import canonical
from tests.text.test_conllu import GIVEN
from tests.text.test_tokeniser import PENN, cut
from tests.text.treebanks import mixed


def read(document, tokeniser=PENN):
    return list(markdown_sentences(tokeniser, document.split("\n")))


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ("## Café menu\n- Tea\n* Hot *milk*\n  1. now", "Café menu|Tea|Hot milk|now"),
        ("Title\n=====\nIt is\n**so**. Go.", "Title|It is so .|Go ."),
        ("See [the docs](http://a.org 'x') or [this][r].\n\n[r]: b", "See the docs or this ."),
        ("Go to <http://a.org/x_y_>.", "Go to http://a.org/x_y_ ."),
        (
            "Run `pip\ninstall a_b`.\n```sh\nrm x\n```\n\n    code\n\nDone",
            "Run pip install a_b .|Done",
        ),
        ("It runs. `parse()` has `--k=a.B`'s role.", "It runs .|parse() has --k=a.B 's role ."),
        ("> One\n> two.\n>> Three", "One two .|Three"),
        ("| a | b c |\n|---|---|\n| d | `e\\|f` |", "a|b c|d|e | f"),
        ("---\ntitle: x\n---\n# Hi {#id}\n***\n- [x] done", "Hi|done"),
        ("+++\na = 1\n+++\nHi\n\n---\nOne.\n\nTwo.\n\n---\nBye", "Hi|One .|Two .|Bye"),
        ("---\n\nOne.\n\n---\nBye", "One .|Bye"),
        ("A <script>x *y*</script> b <style>p</style> c", "A b c"),
        ("The <script> tag\n\nruns", "The tag|runs"),
        ("A ![logo](a.png) note[^1].\n\n[^1]: Why ~~not~~", "A note .|Why not"),
        ("One<br>two <b>three</b><!-- no -->", "One two three"),
        (
            "<div>\n<p>One &amp; two</p><p>Three</p>\n<script>x</script></div>",
            "One &amp; two|Three",
        ),
        ("> [!NOTE]\n> Mind 2 \\* 3", "Mind 2 * 3"),
        ("# A\r\nb\r\nc\r\n\r\n- d\r\n", "A|b c|d"),
        ("## The set {a, b}\n### GET {id}\n# C {.x k=v}", "The set { a , b }|GET { id }|C"),
        ("---\nNote: one.\n\nTwo.\n\n---\nBye", "Note : one .|Two .|Bye"),
        ("\ufeff---\r\ntags:\r\n- a\r\n---\r\n# Hi\r\n", "Hi"),
        ("\ufeff# A\r- b", "A|b"),
        ("<p title='a > b'>One\n<pre>x</pre>", "One"),
        ("", ""),
    ],
)
def test_the_prose_of_markdown(document, expected):
    found = read(document)
    assert "|".join(" ".join(token.text for token in each) for each in found) == expected
    assert all(t.text == document[t.start : t.end] for each in found for t in each)


def test_a_word_may_have_marks_inside_it():
    ((word, entity),) = read("un**believ**able &copy;")
    assert (word[:3], entity[:3]) == (("unbelievable", 0, 16), ("©", 17, 23))


def test_a_heading_is_not_cut_where_it_has_no_stop():
    assert len(read("# Bonjour jardin We like it", mixed())) == 1


@pytest.mark.parametrize(
    "text", ["(**Du** [vin](a)), oui.", "(\x1b[1mDu\x1b[m \x1b[1mvin\x1b[m), oui."]
)
def test_markup_leaves_no_space_behind(text):
    (tokens,) = read(text, mixed())
    assert Block.from_tokens(tokens, 1, ud=True).text == "(Du vin), oui."


PIECES = [
    *"ab é北.*_`[]()<>|#-\\!\n\n\r\t\0",
    "\n\n",
    "> ",
    "- ",
    "```",
    "&amp;",
    "<p>",
    "[^1]",
    "|-|",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_offsets_are_in_order_and_hold_their_letters(document):
    tokens = [token for sentence in read(document) for token in sentence]
    assert all(first.end <= second.start for first, second in pairwise(tokens))
    for text, start, end, *_ in tokens:
        assert 0 <= start < end <= len(document)
        if text.isalpha():
            assert (document[start], document[end - 1]) == (text[0], text[-1])


def test_colour_codes_are_part_of_no_word():
    text = "\x1b[1;31mError\x1b[0m: \x1b]8;;http://a.org\x07no\x1b]8;;\x07 fi\x1b[Kle."
    tokens = PENN.tokenise(text)
    assert [token.text for token in tokens] == ["Error", ":", "no", "file", "."]
    assert [text[t.start : t.end] for t in tokens] == ["Error", ":", "no", "fi\x1b[Kle", "."]


def test_an_entity_is_kept_as_written_and_read_as_its_character():
    words = cut("Q&amp;A &amp; &quot;don&#39;t&quot;&nbsp;go &bogus;").split()
    assert words[:7] == ["Q&amp;A", "&amp;", "&quot;", "do", "n&#39;t", "&quot;", "go"]
    assert canonical(words) == ["Q&A", "&", "``", "do", "n't", "''", "go", "&", "bogus", ";"]


def test_offsets_hold_over_many_lines_of_markup():
    text = "A &amp; \x1b[1mb\x1b[0m left.\n" * 50
    found = list(PENN.sentences([text]))
    assert len(found) == 50
    assert all(t.text == text[t.start : t.end] for each in found for t in each)


def test_the_command_reads_markdown(run):
    result = run("parse", "--input", "markdown", "--format", "json", stdin="# Uses\n- We *left*\n")
    records = [json.loads(line) for line in result.stdout.splitlines()]
    assert [record["tokens"] for record in records] == [["Uses"], ["We", "left"]]
    assert records[1]["offsets"] == [[9, 11], [13, 17]]


def test_too_long_a_document_is_refused_by_name(run, monkeypatch):
    monkeypatch.setattr(markdown, "MAX_DOCUMENT_CHARACTERS", 10)
    result = run("parse", "--input", "markdown", stdin="word\n" * 3)
    assert result.exit_code == 1
    assert "<stdin>: larger than the limit of 10 characters" in result.stderr


@pytest.mark.parametrize("mode", ["text", "lines", "tokens", "conllu"])
def test_conllu_read_as_prose_gets_one_warning(run, mode):
    result = run("parse", "--input", mode, stdin=f"{GIVEN}\n{GIVEN}")
    warning = "<stdin>:4: this looks like CoNLL-U; to read it as such, give --input conllu"
    assert result.stderr.count(warning) == (mode != "conllu")
