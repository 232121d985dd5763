import gzip
import io
import json
import random
import re
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
from udtools import udeval

from factored_astar import Sentence
from factored_astar.evaluation.ud_testset import GoldDependencies
from factored_astar.text.tokens import Multiword, Token

OFFICIAL_NAMES = {
    **{"upos": "UPOS", "xpos": "XPOS", "ufeats": "UFeats", "lemmas": "Lemmas", "uas": "UAS"},
    **{"las": "LAS", "token_f1": "Tokens", "word_f1": "Words", "sentence_f1": "Sentences"},
}
FEATURES = ["_", "Case=Nom", "Case=Nom|Number=Sing", "Number=Sing|Case=Nom", "Case=Nom|Typo=Yes"]
GOLD = """\
# newpar
# text = Go del mar.
1	Go	go	VERB	V	Mood=Imp	0	root	_	_
2-3	del	_	_	_	_	_	_	_	_
2	de	de	ADP	P	_	4	case	_	_
3	el	el	DET	D	_	4	det	_	_
4	mar	mar	NOUN	N	_	1	obl:arg	_	SpaceAfter=No
5	.	.	PUNCT	.	_	1	punct	_	_

1	Stop	stop	VERB	V	_	0	root	_	SpaceAfter=No
2	!	!	PUNCT	.	_	1	punct	_	_

"""
SHORT = GOLD.split("\n\n")[1] + "\n\n"


@pytest.fixture
def evaluate(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(parsed, *options, gold=GOLD):
        (tmp_path / "gold").write_text(gold)
        (tmp_path / "parsed").write_text(parsed or "")
        return run("eval", "gold", *(["--parsed", "parsed"] if parsed else []), *options)

    return invoke


def random_conllu(text, cuts, ends, generator):
    """`text` cut into tokens at `cuts` and into sentences at `ends`, with any annotation."""
    lines, tokens = [], []
    for start, end in pairwise([0, *sorted(cuts | ends)]):
        form = text[start:end]
        if generator.random() < 0.25:
            words = generator.choices(["a", "A", "b", "ab", form], k=generator.randint(2, 3))
        else:
            words = [form := generator.choice([form, form, " ".join(form)])]
        tokens.append((form, words))
        if end in ends:
            lines += [*random_sentence(tokens, generator), ""]
            tokens = []
    return "\n".join(lines) + "\n"


def random_sentence(tokens, generator):
    choice = generator.choice
    order = list(range(1, 1 + sum(len(words) for _, words in tokens)))
    if generator.random() < 0.3:
        generator.shuffle(order)
    heads = {word: choice(order[:place][-2:] or [0]) for place, word in enumerate(order)}
    number = 0
    for form, words in tokens:
        if len(words) > 1:
            yield f"{number + 1}-{number + len(words)}\t{form}" + "\t_" * 8
        for word in words:
            number += 1
            labels = [choice("ab_"), choice("XY"), choice("x_"), choice(FEATURES)]
            arc = [str(heads[number]), choice(["obl", "obl:tmod", "case"])]
            yield "\t".join([str(number), word, *labels, *arc, "_", "_"])
            if generator.random() < 0.05:
                yield f"{number}.1\tgap" + "\t_" * 8


def official(gold, parsed):
    scores = udeval.evaluate(*(udeval.load_conllu(io.StringIO(t), "", {}) for t in (gold, parsed)))
    return {key: f"{100 * scores[name].f1:.2f}" for key, name in OFFICIAL_NAMES.items()}


def rounded(result):
    return {key: f"{json.loads(result.stdout)[key]:.2f}" for key in OFFICIAL_NAMES}


@pytest.mark.parametrize("seed", range(40))
def test_the_scores_are_the_official_scorers(evaluate, seed):
    generator = random.Random(seed)
    text = "".join(generator.choices("abA", k=200))
    moved = generator.choice([0, 5, 60])

    def places(count):
        return set(generator.sample(range(1, len(text)), count))

    cuts, ends = places(100), places(12) | {len(text)}
    gold = random_conllu(text, cuts, ends, generator)
    parsed = random_conllu(text, cuts ^ places(moved), ends ^ places(moved // 5), generator)
    assert rounded(evaluate(parsed, "--json", gold=gold)) == official(gold, parsed)


def test_a_real_treebank_without_its_multiword_tokens(evaluate, corpora):
    gold = (corpora / "benchmark" / "ud" / "english-ewt" / "dev.conllu").read_text()
    gold = "\n\n".join(gold.split("\n\n")[:300]) + "\n\n"
    parsed = re.sub(r"(?m)^\d+-\d+\t.*\n", "", gold).replace("\tobl", "\tnmod")
    assert rounded(evaluate(parsed, "--json", gold=gold)) == official(gold, parsed)


def test_tables_and_the_bootstrap(evaluate):
    parsed = GOLD.replace("obl:arg", "obj")
    options = ["--by", "label", "--by", "length", "--against", "gold"]
    summary = json.loads(evaluate(parsed, *options, "--format", "json").stdout)
    assert (summary["sentences"], summary["uas"]) == (2, 100)
    assert summary["las"] == summary["by_length"][0]["las"] == pytest.approx(600 / 7)
    assert summary["against"]["las"]["difference"] == pytest.approx(-100 / 7)
    text = evaluate(parsed, *options).stdout
    assert ["obl", "1", "0", "0", "0.00", "0.00", "0.00"] in map(str.split, text.splitlines())
    assert re.search(r"^LAS +85\.71$", text, re.MULTILINE)
    assert "token F1" not in text
    assert (
        "token F1"
        in evaluate(
            GOLD.replace("2-3\tdel" + "\t_" * 8 + "\n", "").replace("\tel\t", "\tl\t", 1)
        ).stdout
    )


@pytest.mark.parametrize("parsed", [SHORT, GOLD.replace("obl", "obj")])
def test_the_parses_may_cover_all_the_sentences_or_only_the_short_ones(evaluate, parsed):
    summary = json.loads(evaluate(parsed, "--max-length", 2, "--json").stdout)
    assert (summary["sentences"], summary["las"]) == (1, 100)


def test_either_side_may_be_piped_or_gzipped(run, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(GOLD.encode()))
    for gold, parsed in ((tmp_path, "-"), ("-", tmp_path / "a.gz")):
        result = run("eval", gold, "--parsed", parsed, "--json", stdin=GOLD)
        assert json.loads(result.stdout)["las"] == 100
    broken = run("eval", tmp_path, "--parsed", "-", stdin=GOLD.replace("4\tdet", "9\tdet"))
    assert "<stdin>:6: HEAD 9" in broken.stderr


@pytest.mark.parametrize(
    ("parsed", "message"),
    [
        (GOLD.replace("1\tobl:arg", "2\tobl"), "parsed:5: the heads form a cycle"),
        (GOLD.replace("4\tdet", "9\tdet"), "parsed:6: HEAD 9 is out of range"),
        (GOLD.replace("root\t_\t_", "root"), "parsed:3: expected 10 columns"),
        (GOLD.replace("2-3", "2-9"), "parsed:4: the range 2-9 passes the last word"),
        (GOLD.replace("2-3", "3-4"), "parsed:4: the range 3-4 is out of place"),
        (
            GOLD.replace("\tStop", "\tShop"),
            "parsed:10: the text has 'hop!' where gold:10 has 'top!'",
        ),
        (GOLD.replace(SHORT, ""), "parsed:8: the text has nothing where gold:10 has 'Stop!'"),
        ("(S (V Go))", "parsed: found no CoNLL-U"),
    ],
)
def test_bad_input_gets_one_line(evaluate, parsed, message):
    result = evaluate(parsed)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr


@pytest.mark.parametrize("options", [["--evalb"], ["--input", "text"], ["--by", "function"]])
def test_wrong_usage(evaluate, options):
    assert evaluate(GOLD, *options).exit_code == 2


class ChainParser:
    """Hangs each word on the one before it, and cuts text at spaces, but `del` in two."""

    def split(self, text):
        self.text, tokens = text, []
        for match in re.finditer(r"\S+", text):
            whole = Multiword("del", *match.span()) if match[0] == "del" else None
            tokens += [
                Token(w, *match.span(), whole) for w in (["de", "el"] if whole else [match[0]])
            ]
        yield Sentence([token.text for token in tokens], offsets=[token.place for token in tokens])

    def parse_sents(self, sentences, *, dependencies, projection, jobs):
        assert (dependencies, jobs) == ("ud", 1)
        for given in sentences:
            sentence = given if isinstance(given, Sentence) else Sentence(given)
            blank = ["_"] * len(sentence.tokens)
            columns = dict.fromkeys(("upos", "xpos", "feats", "deprels"), blank)
            ud = SimpleNamespace(lemmas=sentence.tokens, heads=range(len(blank)), **columns)
            # A model without XPOS has its UPOS as the tags; those must not be scored.
            yield SimpleNamespace(
                **vars(sentence) | {"tags": ["X"] * len(blank)}, ud=ud, exact=True
            )


def test_a_model_gets_the_gold_words_or_the_raw_text(evaluate, monkeypatch):
    parser = ChainParser()
    monkeypatch.setattr("factored_astar.cli.eval.load_parser", lambda _: parser)
    from_words = rounded(evaluate(None, "-m", "chain", "--json"))
    assert [from_words[key] for key in ("token_f1", "lemmas", "uas")] == [
        "100.00",
        "71.43",
        "42.86",
    ]
    from_text = rounded(evaluate(None, "-m", "chain", "--input", "text", "--json"))
    assert parser.text == "Go del mar. Stop!"
    words = enumerate(["Go", "de", "el", "mar.", "Stop!"])
    rows = [f"{n + 1}\t{word}\t{word}\t_\t_\t_\t{n}\t_\t_\t_\n" for n, word in words]
    rows.insert(1, "2-3\tdel" + "\t_" * 8 + "\n")
    assert from_text == official(GOLD, "".join(rows) + "\n")
    result = evaluate(None, "-m", "chain", "--input", "text", gold=GOLD.replace("= Go", "= No"))
    assert "gold:2: this text is not that of the tokens" in result.stderr


def test_a_model_scores_on_raw_text_as_its_output_does_officially(run, tmp_path):
    gold, model = Path(__file__).parents[2] / "examples/treebank.conllu", tmp_path / "model"
    assert re.search(r"(?m)^\d+-\d+\t", gold.read_text("utf-8"))
    assert run("train", gold, "-o", model, "--epochs", 1).exit_code == 0
    parsed = run("parse", "-m", model, stdin=GoldDependencies([gold], None).text()).stdout
    scores = rounded(run("eval", gold, "-m", model, "--input", "text", "--json"))
    assert scores == official(gold.read_text("utf-8"), parsed)


def test_a_range_out_of_place_is_named_by_every_command(run, tmp_path):
    file = tmp_path / "a.conllu"
    file.write_text(GOLD.replace("2-3", "3-4"))
    trained = run("train", file, "-o", tmp_path / "model")
    parsed = run("parse", file, "--input", "conllu")
    assert (trained.exit_code, parsed.exit_code) == (1, 0)
    assert all("a.conllu:4: the range 3-4 is out" in each.stderr for each in (trained, parsed))
