import json
import re
from itertools import count, islice, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar.errors import InputError, InputWarning
from factored_astar.text import cuts
from factored_astar.text.spelling import canonical
from factored_astar.text.stops import MAX_SENTENCE_TOKENS
from factored_astar.text.tokeniser import Token, Tokeniser


def learn(*sentences):
    return Tokeniser.learn(sentence.split() for sentence in sentences)


PENN = learn()
SPLITTING = learn(
    "a long - term , low - cost , first - rate , hard - won , ill - made , two - way plan",
    "far - off , old - style , red - hot , top - down , in - house , one - off , set - up",
    "anti-war , anti-tax , anti-trust e-mail and / or 2-fold , many-fold , ten-fold",
)


def cut(text, tokeniser=PENN):
    return " ".join(token.text for token in tokeniser.tokenise(text))


def sentences(text, tokeniser=PENN):
    return [text[found[0].start : found[-1].end] for found in tokeniser.sentences(text.split("\n"))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Ann (my aunt) left.", "Ann ( my aunt ) left ."),
        ("Save the file(s) :)", "Save the file(s) :)"),
        ("Fine:-) ;P <3 (see: (a))", "Fine :-) ;P <3 ( see : ( a ) )"),
        ("I can't, won’t, cannot, shouldn't've", "I ca n't , wo n’t , can not , should n't 've"),
        ("DON'T, we're gonna", "DO N'T , we 're gon na"),
        ("O'Neill's dogs' o'clock '90s 'em", "O'Neill 's dogs ' o'clock '90s 'em"),
        ("'Tis 'so'", "'Tis ' so '"),
        ("Acme Inc.'s AT&T stake", "Acme Inc. 's AT&T stake"),
        ("$1,000.50, US$5, €3, 4.5%, .5, -3", "$ 1,000.50 , US$ 5 , € 3 , 4.5 % , .5 , -3"),
        ("at 3:30 p.m., e.g. No. 5, Fig. 2a", "at 3:30 p.m. , e.g. No. 5 , Fig. 2a"),
        ("Dr. J.-P. Roy, Ph.D., of the U.S.", "Dr. J.-P. Roy , Ph.D. , of the U.S."),
        ("I said no.", "I said no ."),
        ("cats.Cats, Mr.Smith, System.Console", "cats . Cats , Mr.Smith , System.Console"),
        ("Wait...what?! Yes…no--maybe", "Wait ... what ?! Yes … no -- maybe"),
        ("(see https://a.org/x_(y)?b=1&c=2).", "( see https://a.org/x_(y)?b=1&c=2 ) ."),
        ("www.a.org/, <a.b-c@d.co.uk>.", "www.a.org/ , < a.b-c@d.co.uk > ."),
        ("#nlp @ann C++ 37°C notes.txt", "#nlp @ann C++ 37 °C notes.txt"),
        ("hi👨‍👩‍👧🇫🇷👍🏽 नमस्ते cafe\u0301", "hi 👨‍👩‍👧 🇫🇷 👍🏽 नमस्ते cafe\u0301"),
        ("a\u00a0b\u200bc\td\x07", "a b c d"),
        ("-LRB- do n't -RRB- ``so''", "-LRB- do n't -RRB- `` so ''"),
    ],
)
def test_tokens(text, expected):
    assert cut(text) == expected


def test_curly_and_straight_punctuation_give_the_same_words():
    curly, straight = (canonical(cut(text).split()) for text in ("“Don’t”—go.", '"Don\'t"--go.'))
    assert curly == straight == ["``", "Do", "n't", "''", "--", "go", "."]


def test_hyphens_and_slashes_are_cut_as_the_treebank_cuts_them():
    text = "a well-known anti-hero's e-mail, his/her 7-fold U.S.-made 3–5"
    keeping = learn(r"a long-term plan - or 1\/2 of it")
    assert cut(text, keeping) == "a well-known anti-hero 's e-mail , his/her 7-fold U.S.-made 3 – 5"
    assert cut(text, SPLITTING) == (
        "a well - known anti-hero 's e-mail , his / her 7-fold U.S. - made 3 – 5"
    )
    assert cut("http://a-b.org/c-d", SPLITTING) == "http://a-b.org/c-d"


def test_other_languages_teach_their_clitics_and_abbreviations():
    assert cut("De auto's", learn("twee foto's")) == "De auto's"
    assert cut("L’homme d'ici", learn(*["l' eau d' or"] * 6)) == "L’ homme d' ici"
    text = "Wir sahen Hr. Braun."
    assert len(sentences(text)) == 2
    assert sentences(text, learn(*["Es ist Hr. Roth ."] * 2)) == [text]


@pytest.mark.parametrize(
    "marked",
    [
        "We\n  left.",
        "Go.| Stop!| Why?| Because.",
        "A heading|\n \nThe text.",
        "Mr. J. A. Smith met Dr. No in St. Louis.| He left.",
        "She joined the U.S. Army.| It is in the U.S.| The end.",
        "Acme Inc. (Ohio) sold pens, ink, etc.| Then it closed.",
        "See Fig. 2 and Li et al. 2003.| I said no.| Ann agreed.",
        "Take vitamin C.| It helps.| So do I.| Bob does not.",
        '"Why?" he asked.| "Go."| She went (fast.)| “Good.”| Yes.',
        "It rose 3.5%.| 20 fell.| mRNA did not.",
        "It ran.[12]| It stopped.",
        "Well... maybe.| Or . . . not...| The end.",
        "Great! :)| See you :)| The end.",
        "1. Mix it.| 2. Bake it.",
        "i went home.| it was late!| ok",
        "Yahoo! rose, resp. fell.",
        "他来了。|她走了。",
        "Buy these: 1. a pen, 2. a pad.",
        "Do this: 1. Wash it; 2. Dry it.| I counted to 2.| Then I left.",
        "I lived at Apt. #303 then.",
        "Dogs love cats.|Cats love mice.|Why?|Because.",
        "Open Main.java, notes.Txt, example.Com, os.Path, torch.Tensor or list.Add(x).",
    ],
)
def test_sentences(marked):
    assert sentences(marked.replace("|", "")) == [part.strip() for part in marked.split("|")]


def test_offsets_count_one_character_for_a_line_end():
    expected = [[Token("We", 0, 2), Token("left", 5, 9), Token(".", 9, 10)]]
    for lines in (["We", "  left."], ["We\n", "  left.\n"], ["We\n  left."]):
        assert list(PENN.sentences(lines)) == expected


FRAGMENTS = [*"aI5.-/–'’\"()[]:?$@ \n\u0301İʼ", "n't", "Mr", "U.S", "www.", "cannot", "\n\n", ". "]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(FRAGMENTS)).map("".join), st.sampled_from([PENN, SPLITTING]))
def test_tokens_are_the_text_without_its_spaces(text, tokeniser):
    streamed = [token for sentence in tokeniser.sentences(text.split("\n")) for token in sentence]
    for tokens in (streamed, tokeniser.tokenise(text)):
        assert all(token.text and token.text == text[token.start : token.end] for token in tokens)
        assert all(first.end <= second.start for first, second in pairwise(tokens))
        assert "".join(token.text for token in tokens) == "".join(text.split())


@given(st.text())
def test_no_token_is_blank_or_holds_a_space(text):
    for sentence in SPLITTING.sentences([text]):
        assert sentence
        assert all(token.text.split() == [token.text] for token in sentence)


def test_endless_text_streams():
    lines = (f"Line {number} ends." for number in count())
    assert [found[1].text for found in islice(PENN.sentences(lines), 3)] == ["0", "1", "2"]


def test_text_without_stops_is_cut_with_one_warning():
    with pytest.warns(InputWarning, match="1,000 tokens") as caught:
        found = list(islice(PENN.sentences("word" for _ in count()), 3))
    assert [len(sentence) for sentence in found] == [MAX_SENTENCE_TOKENS] * 3
    assert len(caught) == 1


def test_settings_survive_json():
    assert Tokeniser.from_json(json.loads(json.dumps(SPLITTING.to_json()))) == SPLITTING


@pytest.mark.parametrize(
    "damage", [{"joints": None}, {"clitics": [""]}, {"fused": {"ab": 2}}, {"starters": [1]}]
)
def test_damaged_settings_are_refused(damage):
    with pytest.raises(InputError, match="damaged"):
        Tokeniser.from_json(PENN.to_json() | damage)


@given(st.text(st.characters(codec="ascii")))
def test_the_pattern_for_ascii_finds_the_atoms_that_the_whole_one_does(text):
    assert cuts._ASCII_ATOM.findall(text) == re.findall(cuts._ATOM, text)
