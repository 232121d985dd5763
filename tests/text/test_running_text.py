"""Running text as the bundled model's tokeniser and the bare rules read it."""

import json
import unicodedata
from itertools import chain

import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar import Parser
from factored_astar.text.markdown import markdown_sentences
from factored_astar.text.tokens import as_written
from tests.text.test_tokeniser import PENN, SPLITTING, cut, sentences
from tests.text.treebanks import mixed


@pytest.fixture(scope="module")
def english():
    return Parser.load()._model.tokeniser


@pytest.fixture(params=["bundled", "rules"])
def tokeniser(request, english):
    return english if request.param == "bundled" else SPLITTING


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I love it. She left.", "I love it . She left ."),
        ("Ask Dr. Li. He knows.", "Ask Dr. Li . He knows ."),
        ("See vol. IX, Fig. A or Rs. 40", "See vol. IX , Fig. A or Rs. 40"),
        ("1.5e-3, 2E+10 or (-6e23)", "1.5e-3 , 2E+10 or ( -6e23 )"),
        ("Step 1️⃣ #️⃣ ‼️ 🇫🇷🇩🇪", "Step 1️⃣ #️⃣ ‼️ 🇫🇷 🇩🇪"),
        ("I want somethin' or nothin’.", "I want somethin' or nothin’ ."),
        ("Say 'we begin' to 'Martin'", "Say ' we begin ' to ' Martin '"),
        ("As was his wont, he was wont to go", "As was his wont , he was wont to go"),
        ("He pluck'd it, and OK'd it", "He pluck'd it , and OK'd it"),
        ("He'd go, WHO'D go, Ann'd go, nobody'd", "He 'd go , WHO 'D go , Ann 'd go , nobody 'd"),
        ("She is _not_ his, _I don't care._", "She is _ not _ his , _ I do n't care . _"),
        ("Use _private, __init__ or a_name", "Use _private , __init__ or a_name"),
        ("Pass class_ to it", "Pass class_ to it"),
        ("网址是https://example.org/a，欢迎。", "网址是 https://example.org/a ， 欢迎 。"),
        ("写给ann@a.org或www.a.org/b吧", "写给 ann@a.org 或 www.a.org/b 吧"),
        ("见https://a.org/wiki/北京。", "见 https://a.org/wiki/北京 。"),
        ("https://a.org/b، ثم", "https://a.org/b ، ثم"),
    ],
)
def test_tokens(tokeniser, text, expected):
    assert cut(text, tokeniser) == expected


def test_corrections_cut_a_slash_on_both_sides_or_on_neither(english):
    assert cut("html5/css3", english) in ("html5/css3", "html5 / css3")
    assert cut("the 1980s/early 1990s", english).count(" /") == cut("1980s/early", english).count(
        "/ "
    )


def test_context_tells_a_misspelt_contraction_from_a_word(english):
    assert cut("I wont go", english) == "I wo nt go"
    assert cut("'I am goin' home'", english) == "' I am goin' home '"


@pytest.mark.parametrize(
    "marked",
    [
        "See vol. IX for more.| See Fig. A too.| It costs Rs. 40 now.",
        "Read Art. II of Act no. IV first.",
        "I ate a fig.| A dog came.| No.| I like the app.| I do.",
        "Elle répond : « Nous partons. »| Le train part.",
        "« Un chat part.| Il dort ! »| Le train part.",
        "Er ging.| »Wir gehen.«| Er kam.",
        "他走了。|“我们去。”|她笑了。",
        '他说："好。|走吧。"|她笑了。|"行。"',
        "网址是https://example.org/a，欢迎访问。|我们明天见。",
        "_It is late._| He left.",
    ],
)
def test_sentences(tokeniser, marked):
    expected = [part.strip() for part in marked.split("|")]
    assert sentences(marked.replace("|", ""), tokeniser) == expected


CLUSTERS = [*"a1.?'- _\u0301\ufe0f\u20e3\u200d\U000e0067\U0001f3fd\U00011038北\u0e33\u0600", "🇫"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(CLUSTERS)).map("".join))
def test_no_two_tokens_share_a_grapheme_cluster(text):
    for tokeniser in (PENN, mixed()):
        tokens = tokeniser.tokenise(text)
        assert all(token.text == text[token.start : token.end] for token in tokens)
        for cluster in regex.finditer(r"\X", text):
            inside = [t for t in tokens if t.start < cluster.end() and cluster.start() < t.end]
            assert len(inside) <= 1 or " " in cluster[0]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_line_end_in_chinese_is_neither_a_cut_nor_a_space(line_end):
    text = f"他喜欢北{line_end}京，{line_end}北京很大。"
    streamed = mixed().sentences(text.split("\n"))
    for (tokens,) in (streamed, markdown_sentences(mixed(), text.split("\n"))):
        words, places = [token.text for token in tokens], [token.place for token in tokens]
        assert words == ["他", "喜欢", "北京", "，", "北京", "很", "大", "。"]
        assert as_written(words, places) == "他喜欢北京，北京很大。"
        assert [text[start:end].replace(line_end, "") for start, end in places] == words


def test_other_line_ends_still_part_words():
    assert sentences("北\n\n京") == ["北", "京"]
    assert cut("北\n\u3000京 New\nYork\n北") == "北 京 New York 北"


def test_decomposed_text_is_cut_as_composed_text_is():
    text = "Il va à l'école, près du café. 한국 ça"
    decomposed = unicodedata.normalize("NFD", text)
    tokens = list(chain.from_iterable(mixed().sentences([decomposed])))
    assert unicodedata.normalize("NFC", " ".join(t.text for t in tokens)) == cut(text, mixed())
    assert all(t.multiword or t.text == decomposed[t.start : t.end] for t in tokens)


@pytest.mark.parametrize("mode", ["text", "lines", "markdown"])
def test_the_commands_offsets_index_the_text_as_written(run, mode):
    text = "Cafe\u0301 shut."
    parse = json.loads(run("parse", "--input", mode, "--format", "json", stdin=text).stdout)
    assert parse["tokens"] == ["Café", "shut", "."]
    assert [text[start:end] for start, end in parse["offsets"]] == ["Cafe\u0301", "shut", "."]
