import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.ud.annotation import WordColumns
from factored_astar.ud.edits import Orthography, find_edit
from factored_astar.ud.labels import Labels
from factored_astar.ud.version_2_lemmas import Version2Lemmatiser
from tests.ud.trees import tree


def learned(*sentences):
    """From sentences or lone words, by way of JSON."""
    labels = Labels.learn([tree(s if s.count("/") > 1 else f"{s}/0/root") for s in sentences])
    return Labels.from_json(json.loads(json.dumps(labels.to_json())))


def lemmas(labels, words, favoured=()):
    """Each of `favoured` is a word, its lemma, and the score of that edit."""
    own, edits = (
        tree(words if words.count("/") > 1 else f"{words}/0/root"),
        labels.classes["lemmas"],
    )
    scores = np.zeros((len(own.words), len(edits)))
    for word, lemma, score in favoured:
        scores[:, edits.index(find_edit(word, lemma, labels.lemmatiser.orthography).name)] = score
    columns = WordColumns(own.words, own.upos, own.xpos, own.feats, own.heads, own.deprels)
    return labels.lemmatiser.lemmas(columns, scores)


VERBS = learned(
    *[f"{stem}ed={stem}/VERB:VBD" for stem in ("walk", "talk", "jump")],
    *[f"{stem}d={stem}/VERB:VBD" for stem in ("love", "move", "wipe")],
    *["hoping=hope/VERB:VBG", "found=find/VERB:VBD", "found/VERB:VB", "stop/VERB:VB"],
    *["sold=sell/VERB:VBD"] * 3,
)


@pytest.mark.parametrize(
    ("word", "scores", "lemma"),
    [
        ("found/VERB:VBD", (0, 0), "find"),
        ("found/VERB:VB", (0, 0), "found"),
        ("SOLD/VERB:VBD", (0, 0), "sell"),
        ("sold/VERB:VB", (0, 0), "sell"),  # the tag is wrong
        ("sold/ADJ:JJ", (0, 0), "sold"),
        ("hoped/VERB:VBD", (9, 6), "hope"),  # a lemma that it knows
        ("hoped/VERB:VBD", (9, 4), "hop"),  # but not at any price
        ("bled/VERB:VBD", (9, 0), "bled"),  # too short for a lemma
        ("organised/VERB:VBD", (9, 0), "organised"),  # no lemma ends so
        ("bold/VERB:VBD", (0, 0), "bold"),  # the edit of `sold` is its own
    ],
)
def test_the_lexicon_comes_first_and_then_the_edits(word, scores, lemma):
    favoured = [("walked", "walk", scores[0]), ("loved", "love", scores[1])]
    assert lemmas(VERBS, word, favoured) == [lemma]


def test_nothing_is_learned_from_a_typo_a_split_word_or_an_address():
    labels = learned(
        *["Ann=AnnLee@example/PROPN/0/root Lee@example=_/X/1/goeswith"] * 3,
        *["their=there/PRON/0/root/Typo=Yes", "ann@example.com/X", "dog/NOUN"] * 3,
    )
    assert lemmas(labels, "Ann/PROPN/0/root their/PRON/1/dep") == ["Ann", "their"]
    assert "example" not in json.dumps(labels.to_json())


def test_an_abbreviation_keeps_to_its_tag():
    labels = learned(
        *["b=billion/NUM:CD/0/root/Abbr=Yes", "m=million/NUM:CD/0/root/Abbr=Yes"] * 3, "a/NUM:LS"
    )
    assert lemmas(labels, "b/NUM:CD/0/root/Abbr=Yes b/NUM:LS/1/dep") == ["billion", "b"]


def test_an_auxiliary_takes_its_lemma_from_the_word_that_it_governs():
    labels = learned(
        *["'s=have/AUX:VBZ/2/aux gone=go/VERB:VBN/0/root"] * 2,
        *["'s=be/AUX:VBZ/2/aux going=go/VERB:VBG/0/root"] * 5,
    )
    assert lemmas(labels, "’s/AUX:VBZ/3/aux been/AUX:VBN/3/cop ill/ADJ:JJ/0/root")[0] == "have"
    assert lemmas(labels, "'s/AUX:VBZ/2/aux singing/VERB:VBG/0/root")[0] == "be"


TURKISH = [
    *["Irmaklar=ırmak/NOUN", "İşler=iş/NOUN", "Kapılar=kapı/NOUN", "Atlar=at/NOUN", "Ev=ev/NOUN"],
    *["balık/NOUN", "Okul=okul/NOUN"],
    *[f"{name}'nin={name}/PROPN" for name in ("Ali", "Ayşe", "Emine")],
]


@pytest.mark.parametrize(
    ("word", "edit", "lemma"),
    [
        ("İnsan/NOUN", ("Ev", "ev"), "insan"),
        ("Işıklar/NOUN", ("Atlar", "at"), "ışık"),
        ("Türkiye’nin/PROPN", ("Ali'nin", "Ali"), "Türkiye"),
    ],
)
def test_case_and_apostrophes_are_the_treebanks(word, edit, lemma):
    labels = learned(*TURKISH, "saniye/NOUN")
    assert lemmas(labels, word, [(*edit, 9)]) == [lemma]


def test_a_capital_i_is_otherwise_an_i():
    assert lemmas(learned(*[f"I{c}=i{c}/NOUN" for c in "abcde"]), "Ink/NOUN") == ["ink"]


def test_a_treebank_without_lemmas_gives_none():
    assert lemmas(learned("dogs=_/NOUN"), "dogs/NOUN") == ["_"]


def test_another_treebank_adds_its_lemmas():
    later = VERBS.including([tree("bled=bleed/VERB:VBD/0/root")])
    assert lemmas(later, "bled/VERB:VBD/0/root sold/VERB:VBD/1/conj") == ["bleed", "sell"]
    assert lemmas(VERBS, "bled/VERB:VBD") != ["bleed"]


@given(st.lists(st.text("abAIİı", min_size=1, max_size=4), min_size=3, max_size=3))
def test_a_word_with_one_lemma_gets_it_and_any_other_gets_some(words):
    word, lemma, other = words
    ours = lemmas(learned(f"{word}={lemma}/X"), f"{word}/X/0/root {other}/X/1/dep")
    assert ours[0] == lemma and ours[1]


@pytest.mark.parametrize(
    ("word", "upos", "scores", "lemma"),
    [
        ("SOLD", "VERB", [9, 0, 0], "sell"),
        ("Sold", "PROPN", [9, 0, 0], "Sold"),
        ("hoped", "VERB", [0, 9, 6], "hope"),
        ("hoped", "VERB", [0, 9, 4], "hop"),
        ("bled", "VERB", [0, 9, 0], "bl"),
    ],
)
def test_version_2_gives_the_lemmas_that_it_gave(word, upos, scores, lemma):
    pairs = ("Oslo", "Oslo"), ("walked", "walk"), ("loved", "love")
    edits = [find_edit(*pair, Orthography()).name for pair in pairs]
    lexicon = {"VERB": {"sold": "sell", "hoping": "hope"}, "PROPN": {"sold": "sell"}}
    columns = WordColumns([word], [upos], ["_"], ["_"], [0], ["root"])
    assert Version2Lemmatiser(edits, lexicon).lemmas(columns, np.array([scores])) == [lemma]
