"""The bundled model's lemmas, tags and trees."""

import re
import zipfile

import pytest

from factored_astar import Parser
from factored_astar.parser.model_file import shipped_model
from factored_astar.ud import search


@pytest.fixture(scope="module")
def parser():
    return Parser.load()


@pytest.mark.parametrize(
    ("text", "lemmas"),
    [
        ("She sold the mice and kept running", "she sell the mouse and keep run"),
        ("Andrea wrote to Carlos.", "Andrea write to Carlos ."),
        ("(b) The tenant pays.", "( b ) the tenant pay ."),
        ("He bled and she sang.", "he bleed and she sing ."),
        ("It sped and he awoke.", "it speed and he awake ."),
        ("They organised hypotheses and matrices.", "they organise hypothesis and matrix ."),
        ("They outswam the alumnae.", "they outswim the alumna ."),
        ("He's been ill.", "he have be ill ."),
        ("It’s made of wood.", "it be make of wood ."),
        ("He'd left and she'd go.", "he have leave and she would go ."),
    ],
)
def test_lemmas(parser, text, lemmas):
    assert parser.parse(text, dependencies="ud").ud.lemmas == lemmas.split()


def test_a_verb_has_one_subject(parser):
    parse = parser.parse("Has he any money?", dependencies="ud", confidence=True)
    assert parse.exact and parse.ud.deprels == ["root", "nsubj", "det", "obj", "punct"]
    # The scorer would rather have had a second subject.
    assert parse.ud.confidences[3] < parse.ud.confidences[1]


@pytest.mark.parametrize("projection", ["both", "dep"])
def test_a_search_that_gives_up_is_flagged(parser, monkeypatch, projection):
    monkeypatch.setattr(search, "_MOST_NODES", 1)
    parse = parser.parse("Has he any money?", dependencies="ud", projection=projection)
    assert (parse.exact, parse.reason) == (False, "constraints")


def test_the_phrase_tree_and_xpos_have_one_tag_a_word(parser):
    text = "See http://example.com/a ( or not ) :) and pick it up ***"
    parse, alone = (parser.parse(text, dependencies="ud", projection=p) for p in ("both", "dep"))
    assert parse.ud.xpos == parse.tags == parser.parse(text).tags != alone.ud.xpos


def test_the_other_columns_agree_with_a_given_tag(parser):
    ud = parser.parse(["Preheat", "oven", "."], tags=["VB", "NN", "."], dependencies="ud").ud
    first = ud.upos[0], ud.xpos[0], ud.feats[0], ud.lemmas[0]
    assert first == ("VERB", "VB", "Mood=Imp|VerbForm=Fin", "preheat")
    assert ud.deprels == ["root", "obj", "punct"]


def test_a_fraction_is_a_number(parser):
    parse = parser.parse("Add ½ cup of milk.", dependencies="ud")
    assert (parse.tags[1], parse.ud.upos[1], parse.ud.deprels[1]) == ("CD", "NUM", "nummod")


def test_the_model_holds_no_e_mail_address():
    with zipfile.ZipFile(shipped_model("bundled")) as archive:
        header = archive.read("header.json").decode()
    # A word's shape, such as `Aa@a.a`, may follow the one letter that names a feature.
    words = re.findall(r'".([^"]*@[^"]*)"', re.sub(r'\\"|\\u....', "", header))
    assert words and not [word for word in words if re.search("[b-z]", word, re.IGNORECASE)]
