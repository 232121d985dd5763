"""Training on CoNLL-U and parsing into it, through the commands and Python."""

import json
import subprocess
import sys

import conllu
import pytest

from factored_astar import InputError, Parser
from factored_astar.parser import universal
from tests.parser.conftest import CONLLU, toy_parser

GOLD = conllu.parse(CONLLU.read_text("utf-8"))
AWKWARD_TEXT = (
    "The dog didn't bark.\tWe saw  the\u00a0boat (and a hat)!\r\n“Birds sing,” I said.\n\n"
    "# text = no comment\n\n_ _\n\nCafe\u0301 | a=b 🙂 \u200b http://example.com/a_b?c=d\n\n"
    + "dog "
    * 1100
)


def words(sentence, column="form"):
    return [token[column] for token in sentence if isinstance(token["id"], int)]


@pytest.fixture(scope="module")
def ud_file(tmp_path_factory, run):
    path = tmp_path_factory.mktemp("models") / "ud.model"
    assert run("train", CONLLU, "-o", path).exit_code == 0
    return path


def test_a_treebank_is_learned_alone_or_beside_brackets(ud_file, both):
    for parser in (Parser.load(ud_file), both):
        for gold in GOLD:
            # A phrase tree would impose its tags, and the toy grammar cannot derive all of these.
            parse = parser.parse(gold.metadata["text"], dependencies="ud", projection="dep")
            assert parse.tokens == words(gold) and parse.exact
            ours = parse.ud.upos, parse.ud.lemmas, parse.ud.heads, parse.ud.deprels
            assert ours == tuple(words(gold, c) for c in ("upos", "lemma", "head", "deprel"))


def test_brackets_that_are_not_heeded_are_flagged(ud_file):
    parse = Parser.load(ud_file).parse(["The", "dog", "barked"], brackets=[(1, 3)])
    assert (parse.exact, parse.reason) == (False, "brackets")


def test_a_model_without_phrases_gets_no_f1(run, ud_file):
    result = run("eval", CONLLU.with_name("gold.mrg"), "-m", ud_file)
    assert result.exit_code == 1 and "has no phrases" in result.stderr


def test_phrases_stay_the_default_and_ud_adds_to_them(run, both_file):
    command = "parse", "-m", both_file, "--text", "Ships dock in the harbour.", "--format", "json"
    plain, with_ud = (json.loads(run(*command, *o).stdout) for o in ([], ["--dependencies", "ud"]))
    ud = with_ud.pop("ud")
    assert with_ud == plain and plain["heads"] == [2, 0, 2, 5, 3, 2]
    assert (ud["heads"], ud["deprels"][2]) == ([2, 0, 5, 5, 2, 2], "case")
    assert all(len(ud[key]) == 6 for key in ("upos", "feats", "lemmas"))


@pytest.mark.parametrize("model", ["ud_file", "both_file", "bundled"])
@pytest.mark.slow
def test_output_from_raw_text_passes_the_official_validator(run, request, tmp_path, model):
    model = model if model == "bundled" else request.getfixturevalue(model)
    output = tmp_path / "out.conllu"
    result = run("parse", "-m", model, "--dependencies", "ud", "-o", output, stdin=AWKWARD_TEXT)
    assert result.exit_code == 0
    validator = [sys.executable, "-c", "import sys, udtools.cli as c; sys.exit(c.main())"]
    check = subprocess.run(
        [*validator, "--lang", "en", "--level", "2", output], capture_output=True, text=True
    )
    assert check.returncode == 0 and "PASSED" in check.stderr, check.stderr


def test_given_conllu_keeps_its_tokens_and_comments(run, ud_file):
    output = conllu.parse(run("parse", "-m", ud_file, "--input", "conllu", CONLLU).stdout)
    for ours, gold in zip(output, GOLD, strict=True):
        assert gold.metadata.items() <= ours.metadata.items()
        assert [(t["id"], t["form"], t["head"]) for t in ours] == [
            (t["id"], t["form"], t["head"]) for t in gold
        ]


@pytest.mark.slow
def test_jobs_change_nothing(run, both_file):
    text = "\n".join(sentence.metadata["text"] for sentence in GOLD * 40)
    command = "parse", "-m", both_file, "--dependencies", "ud", "--confidence", "--jobs"
    one, two = (run(*command, jobs, stdin=text).stdout for jobs in (1, 2))
    assert one == two and len(conllu.parse(one)) == 40 * len(GOLD)


def test_a_sentence_past_the_limit_is_one_flagged_tree(both):
    parse = both.parse(["dog"] * (universal.MAX_WORDS + 1), dependencies="ud", projection="dep")
    assert (parse.reason, parse.ud.heads.count(0)) == ("length", 1)
    assert len(parse.ud.lemmas) == universal.MAX_WORDS + 1


def test_an_empty_sentence_has_empty_columns(both):
    assert both.parse([], dependencies="ud").ud.heads == []


def test_a_model_says_which_kind_it_lacks(ud_file):
    with pytest.raises(InputError, match="no Universal Dependencies"):
        toy_parser("counts").parse("Birds sing", dependencies="ud")
    with pytest.raises(InputError, match="no phrases"):
        Parser.load(ud_file).parse("Birds sing", dependencies="phrase")
    with pytest.raises(InputError, match="neural"):
        Parser.train(CONLLU, estimator="counts")
