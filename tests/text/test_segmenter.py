"""Words that are written without spaces between them."""

import json

import pytest

from factored_astar.evaluation.ud_testset import GoldDependencies
from factored_astar.text.conllu import read_conllu
from factored_astar.text.decoding import read_lines
from factored_astar.text.tokeniser import Tokeniser
from tests.text.test_tokeniser import cut
from tests.text.test_ud_output import analysed
from tests.text.treebanks import NOUNS, VERBS, learn

CHINESE = [
    f"{who} {verb} {place} 。"
    for who in ("他", "我们", "老师")
    for verb in ("喜欢", "去", "离开")
    for place in ("北京", "上海", "学校")
    if (who, place) != ("老师", "上海")
]
ARABIC_NOUNS = ["كتاب", "قلم", "مدرس", "دار", "شارع", "طريق", "صديق", "عمل", "سوق", "جبل", "نهر"]


@pytest.fixture(scope="module")
def chinese():
    return Tokeniser.learn(sentence.split() for sentence in CHINESE)


def test_the_words_of_bracketed_trees_teach_the_cuts(chinese):
    assert cut("老师离开上海。", chinese) == "老师 离开 上海 。"
    assert cut("他喜欢 New York", chinese) == "他 喜欢 New York"


def test_clitics_that_are_tokens_are_cut_off_new_words():
    tokeniser = learn([f"و|{noun} في {noun}|ها ثم {noun}|." for noun in ARABIC_NOUNS])
    assert cut("ومنزل في منزلها ثم منزل", tokeniser) == "و منزل في منزل ها ثم منزل"


def test_clitics_are_cut_in_the_latin_script_too():
    tokeniser = learn([f"{verb}|nya {noun}|." for verb in VERBS for noun in NOUNS])
    assert cut("cantarnya jardin.", tokeniser) == "cantar nya jardin ."


def test_a_few_missing_spaces_or_foreign_words_make_no_segmenter():
    plain = [f"I like the {noun} a lot|." for noun in NOUNS] * 8
    assert not learn([*plain, *["a|lot"] * 6], CHINESE[:1]).has_segmenter


def test_only_a_segmenter_needs_the_newest_settings(chinese):
    saved = json.loads(json.dumps(chinese.to_json()))
    assert chinese.has_segmenter
    assert saved["version"] == 3
    assert Tokeniser.from_json(saved) == chinese
    assert learn(["We left|."]).to_json()["version"] == 2


@pytest.mark.parametrize(("name", "least"), [("chinese", 84), ("arabic", 96)])
def test_agreement_with_treebanks(run, corpora, tmp_path, name, least):
    folder, parsed = corpora / "benchmark/ud" / name, tmp_path / "parsed.conllu"
    tokeniser = Tokeniser.learn_from_conllu(read_conllu(read_lines(folder / "train.conllu")))
    text = GoldDependencies([folder / "test.conllu"], None).text()
    parsed.write_text(analysed(tokeniser.sentences([text])), "utf-8")
    scores = json.loads(run("eval", folder / "test.conllu", "--parsed", parsed, "--json").stdout)
    assert scores["word_f1"] >= least
