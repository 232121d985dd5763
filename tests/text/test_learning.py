"""The tokeniser that is learnt from the text of a UD treebank."""

import json
import pickle
from itertools import chain, pairwise
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar.errors import InputError
from factored_astar.evaluation.ud_testset import GoldDependencies
from factored_astar.text.conllu import read_conllu
from factored_astar.text.decoding import read_lines
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.text.tokens import Multiword, Token, placed
from tests.text.test_tokeniser import FRAGMENTS, cut, sentences
from tests.text.test_ud_output import analysed
from tests.text.treebanks import MIXED, NOUNS, blocks, learn, mixed


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Du pain au four.", "De le pain à le four ."),
        ("DU PAIN", "DE LE PAIN"),
        ("Part-il voir l’eau ?", "Part -il voir l’ eau ?"),
        ("Voir env. 40 cas.", "Voir env. 40 cas ."),
        ("Il voit des gens.", "Il voit des gens ."),
        ("Il parle des gens.", "Il parle de les gens ."),
        ("Quiero cantarlo, solo.", "Quiero cantar lo , solo ."),
        ("北京喜欢他。", "北京 喜欢 他 。"),
    ],
)
def test_words_are_cut_as_the_text_shows(text, expected):
    assert cut(text, mixed()) == expected


def test_a_word_may_hold_a_space():
    assert Token("35 000", 8, 14) in mixed().tokenise("Il vaut 35 000 francs.")


def test_the_words_of_a_multiword_token_have_its_offsets_unless_they_spell_it():
    du, dont = Multiword("du", 0, 2), Multiword("Don’t", 3, 8)
    tokens = mixed().tokenise("du Don’t")
    assert tokens == [
        *(Token("de", 0, 2, du), Token("le", 0, 2, du)),
        *(Token("Do", 3, 5, dont), Token("n’t", 5, 8, dont)),
    ]
    places = pickle.loads(pickle.dumps([token.place for token in tokens]))
    assert json.dumps(places) == "[[0, 2], [0, 2], [3, 5], [5, 8]]"
    assert placed([token.text for token in tokens], places) == tokens


def test_a_sentence_may_end_without_a_stop_where_the_treebanks_do():
    assert sentences("Bonjour jardin We like it.", mixed()) == ["Bonjour jardin", "We like it."]
    assert len(list(mixed().sentences(["Bonjour jardin We like it."], unmarked=False))) == 1


def test_a_blank_line_gives_the_sentence_before_any_more_is_read():
    def lines():
        yield from ("Bonjour jardin We", "")
        raise AssertionError("read too far")

    found = mixed().sentences(lines())
    words = []
    while len(words) < 3:
        words += next(found)
    assert words[-1].text == "We"


def test_a_misspelling_does_not_split_the_word_that_it_resembles():
    slips = [f"Lets=!Let+s go to {noun}|." for noun in NOUNS] + ["The hams=!ham+s skin|."]
    slips += [f"I dont=!do+nt {noun}|." for noun in NOUNS]
    tokeniser = learn(slips, ["She lets it be"])
    assert cut("Lets go to bed", tokeniser) == "Let s go to bed"
    assert cut("He lets hams dry, I dont", tokeniser) == "He lets hams dry , I do nt"


def test_treebanks_without_text_keep_their_words_whole():
    units = [f"It is {n}|{unit} x|{n}|." for n in range(20) for unit in ("kg", "cm")]
    genes = [f"the {letter}{n} gene" for letter in "pqrs" for n in range(20, 40)]
    assert cut("7kg p53", learn(units)) == "7 kg p 53"
    assert cut("7kg p53", learn(units, genes)) == "7 kg p53"


def test_a_file_given_again_changes_nothing():
    again = Tokeniser.learn_from_conllu(blocks(MIXED) * 3, [["a", "-", "b"]] * 9)
    assert again.to_json() == learn(MIXED, ["a - b"]).to_json()


@pytest.mark.parametrize("comments", [[], ["# text = something else"]])
def test_space_after_stands_in_for_a_missing_or_wrong_text(comments):
    bare = [block._replace(comments=comments) for block in blocks(MIXED)]
    assert Tokeniser.learn_from_conllu(bare) == mixed()


@pytest.mark.parametrize("treebank", [[], ["a"], [". .", "_"]])
def test_next_to_no_text_leaves_the_rules(treebank):
    assert cut("Ann (my aunt) left.", learn(treebank)) == "Ann ( my aunt ) left ."


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*FRAGMENTS, "du", "arlo", "-il", "北京", "10 000"])).map("".join))
def test_tokens_are_the_text_without_its_spaces(text):
    words = chain.from_iterable(mixed().sentences(text.split("\n")))
    tokens = list(dict.fromkeys(word.multiword or word for word in words))
    assert all(token.text == text[token.start : token.end].replace("\n", " ") for token in tokens)
    assert all(first.end <= second.start for first, second in pairwise(tokens))
    assert "".join(token.text for token in tokens).replace(" ", "") == "".join(text.split())


def test_saved_settings_keep_their_meaning():
    """The names of the features are part of the format."""
    saved = Tokeniser.from_json(json.loads(Path(__file__).with_name("version2.json").read_bytes()))
    text = "Bonjour jardin We parle des gens. Vient-il cantarlo env. 4 fois ? 北京喜欢他。"
    assert [" ".join(token.text for token in each) for each in saved.sentences([text])] == [
        "Bonjour jardin",
        "We parle de les gens .",
        "Vient -il cantar lo env. 4 fois ?",
        "北京 喜欢 他 。",
    ]


def test_settings_survive_json():
    assert Tokeniser.from_json(json.loads(json.dumps(mixed().to_json()))) == mixed()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"cuts": {"doubts": [[], []], "weights": [{"k": "1"}, {}]}}, "damaged"),
        ({"ends": {"doubts": [[]], "weights": [{}]}}, "damaged"),
        ({"segmenter": {"scripts": [], "words": [], "weights": {"bias": "1"}}}, "damaged"),
        ({"multiwords": []}, "damaged"),
        ({"vocabulary": "word"}, "damaged"),
        ({"version": 4}, "upgrade"),
    ],
)
def test_damaged_or_later_settings_are_refused(damage, message):
    with pytest.raises(InputError, match=message):
        Tokeniser.from_json(mixed().to_json() | damage)


@pytest.mark.parametrize(
    ("name", "least_words", "least_sentences"),
    [("english-ewt", 99, 88), ("afrikaans", 99.5, 99), ("wolof", 98.5, 90)],
)
def test_agreement_with_dev_text(run, corpora, tmp_path, name, least_words, least_sentences):
    folder, parsed = corpora / "benchmark/ud" / name, tmp_path / "parsed.conllu"
    tokeniser = Tokeniser.learn_from_conllu(read_conllu(read_lines(folder / "train.conllu")))
    text = GoldDependencies([folder / "dev.conllu"], None).text()
    parsed.write_text(analysed(tokeniser.sentences([text])), "utf-8")
    scores = json.loads(run("eval", folder / "dev.conllu", "--parsed", parsed, "--json").stdout)
    assert scores["word_f1"] >= least_words
    assert scores["sentence_f1"] >= least_sentences
