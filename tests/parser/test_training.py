import json
import multiprocessing
import os
import sys
import threading
import zipfile
from pathlib import Path

import nltk
import numpy as np
import pytest

from factored_astar import InputError, InputWarning, Parser, _progress
from factored_astar._archive import open_archive, write_archive
from factored_astar._kernels.fixed_point import SCALE
from tests.parser.conftest import ESTIMATORS, TREEBANK, toy_parser

RELEASED = Path(__file__).parent / "released"
SENTENCE = "We saw the boat with a hat ."


@pytest.mark.parametrize("pcfg", ["basic", "pa", "ling"])
@pytest.mark.parametrize("dep", ["basic", "val"])
@pytest.mark.parametrize("estimator", [None, "loglinear"])
@pytest.mark.slow
def test_every_pair_of_models_learns_its_treebank(estimator, pcfg, dep):
    parser = Parser.train(
        TREEBANK, estimator=estimator, pcfg=pcfg, dep=dep, epochs=estimator and 30
    )
    assert parser.describe()["estimator"] == (estimator or "counts")
    assert str(parser.parse("Ships dock in the harbour .")) == (
        "(ROOT (S (NP (NNS Ships)) (VP (VBP dock) (PP (IN in) (NP (DT the) (NN harbour)))) (. .)))"
    )


def test_the_basic_pcfg_is_the_raw_treebank_grammar():
    trees = ["(S (A a) (B b) (C c))"] * 3 + ["(S (A a) (B b) (B b))"]
    with pytest.warns(InputWarning):
        parser = Parser.train(trees, pcfg="basic")
    grammar, scores = parser._model.projections.grammar, parser._model.projections.rule_scores
    assert sorted(np.exp(scores / SCALE).round(2))[:3] == [0.25, 0.75, 1]
    assert np.allclose(np.bincount(grammar.rules.parent, np.exp(scores / SCALE))[3:], 1, atol=1e-2)


def test_the_same_data_and_seed_give_the_same_file(tmp_path):
    contents = []
    for seed in (1, 1, 2):
        Parser.train(TREEBANK, epochs=3, seed=seed).save(tmp_path / "model")
        contents.append((tmp_path / "model").read_bytes())
    assert contents[0] == contents[1] != contents[2]


def test_saving_changes_no_result(toy, tmp_path):
    toy.save(tmp_path / "model")
    loaded = Parser.load(tmp_path / "model")
    assert loaded.parse(SENTENCE, k=3).to_json() == toy.parse(SENTENCE, k=3).to_json()
    assert loaded.describe() == toy.describe()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_files_of_each_released_format_still_parse_as_they_did(estimator):
    expected = json.loads((RELEASED / "v1.json").read_text())[estimator]
    parse = Parser.load(RELEASED / f"v1-{estimator}.model").parse(SENTENCE)
    assert (str(parse), parse.heads) == (expected["tree"], expected["heads"])
    assert parse.score == pytest.approx(expected["score"], abs=0.02)


@pytest.mark.parametrize("version", [2, 3])
def test_later_files_keep_their_function_tags_and_universal_dependencies(version):
    expected = json.loads((RELEASED / f"v{version}.json").read_text())
    parser = Parser.load(RELEASED / f"v{version}-loglinear.model")
    parse = parser.parse(SENTENCE, dependencies="ud", confidence=True, functions=version == 3)
    assert (str(parse), parse.heads) == (expected["tree"], expected["heads"])
    assert {key: getattr(parse.ud, key) for key in expected["ud"]} == expected["ud"]
    assert parse.score == pytest.approx(expected["score"], abs=0.02)
    assert parse.confidence == pytest.approx(expected["confidence"], abs=0.01)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_without_dev_trees_some_are_held_out(estimator):
    parser = Parser.train(
        [TREEBANK] * 10, estimator=estimator, epochs=2 if estimator == "loglinear" else None
    )
    assert parser.describe()["trees"] == (190 if estimator == "loglinear" else 200)
    assert parser.parse("The dog barked .").exact


def test_training_refuses_when_every_tree_is_too_long(run, tmp_path):
    (tmp_path / "long.mrg").write_text(f"(NP {'(NN dog) ' * 101})\n" * 2)
    result = run("train", tmp_path / "long.mrg", "-o", tmp_path / "model")
    assert result.exit_code == 1
    assert "every tree is over the limit of 100 tokens" in result.stderr
    assert not (tmp_path / "model").exists()


def test_trees_that_are_too_long_among_others_are_counted():
    with pytest.warns(InputWarning, match="more than 100 tokens.*: 1"):
        Parser.train([TREEBANK, f"(NP {'(NN dog) ' * 101})"], epochs=1)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_training_on_a_terminal_forks_only_when_it_has_one_thread(estimator, monkeypatch):
    monkeypatch.setattr(_progress, "quiet", False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    threads, fork = set(threading.enumerate()), getattr(os, "fork", None)

    def checked_fork():
        assert threading.active_count() == 1
        return fork()

    monkeypatch.setattr(os, "fork", checked_fork, raising=False)
    Parser.train(
        [TREEBANK] * 10, estimator=estimator, epochs=1 if estimator == "loglinear" else None
    )
    assert set(threading.enumerate()) <= threads
    assert multiprocessing.active_children() == []


def test_nltk_trees_and_strings_train_too():
    trees = [nltk.Tree.fromstring("(S (NP (NNS Birds)) (VP (VBP sing)))"), "(NP (DT a) (NN day))"]
    assert Parser.train(trees, estimator="counts").parse("Birds sing").tags == ["NNS", "VBP"]


def test_another_language_trains_with_its_own_head_rules_or_a_warning(tmp_path):
    trees = [
        "(SENT (GN (DET le) (NOM chat)) (GV (VER dort)))",
        "(SENT (GV (VER viens) (GN (NOM ici))))",
    ]
    with pytest.warns(InputWarning, match="not Penn Treebank tags") as caught:
        assert Parser.train(trees, estimator="counts").parse("le chat dort").heads == [2, 3, 0]
    assert len(caught) == 1
    (tmp_path / "heads").write_text("GN left DET\n* left\n")
    parser = Parser.train(trees, estimator="counts", head_rules=tmp_path / "heads")
    assert parser.parse("le chat dort").heads == [0, 1, 1]


def rewritten(source, target, change):
    with open_archive(source, "parser", 1) as (header, arrays):
        change(header, arrays)
    write_archive(target, "parser", 1, header, arrays)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda good, bad: None, "cannot read: No such file"),
        (lambda good, bad: bad.write_bytes(b""), "not a factored-astar parser model"),
        (lambda good, bad: bad.write_text("(S (A a))"), "not a factored-astar parser model"),
        (lambda good, bad: zipfile.ZipFile(bad, "w").close(), "not a factored-astar parser model"),
        (lambda good, bad: write_archive(bad, "lcfrs", 1, {}, {}), "not a factored-astar parser"),
        (lambda good, bad: bad.write_bytes(good.read_bytes()[:3000]), "truncated or damaged"),
        (
            lambda good, bad: rewritten(good, bad, lambda h, a: h.update(version=9)),
            "version 9 is newer",
        ),
        (lambda good, bad: rewritten(good, bad, lambda h, a: a.pop("lexicon")), "damaged"),
        (
            lambda good, bad: rewritten(good, bad, lambda h, a: a["grammar"][1].fill(9999)),
            "damaged",
        ),
    ],
)
def test_a_bad_model_file_is_named_with_the_cause(counts_file, tmp_path, damage, message):
    damage(counts_file, tmp_path / "bad")
    with pytest.raises(InputError, match=f"bad: .*{message}"):
        Parser.load(tmp_path / "bad")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "model").write_text("old")
    monkeypatch.setattr(np, "save", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        toy_parser("counts").save(tmp_path / "model")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model", "old")]
