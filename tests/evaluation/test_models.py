import json
from pathlib import Path

import pytest

from factored_astar import Parser
from factored_astar.treebank.reader import read_treebank

EXAMPLES = Path(__file__).parents[2] / "examples"
BRACKETED = "(ROOT (S (NP (NNS Ships) (-LRB- -LRB-) (NNS boats) (-RRB- -RRB-)) (VP (VBD left))))\n"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Gold trees, a model, and a file of its parses."""
    folder = tmp_path_factory.mktemp("eval")
    gold, model, parsed = (folder / name for name in ("gold.mrg", "my.model", "parsed.mrg"))
    gold.write_text((EXAMPLES / "gold.mrg").read_text() + BRACKETED)
    parser = Parser.train(EXAMPLES / "treebank.mrg", estimator="counts")
    parser.save(model)
    parsed.write_text("".join(f"{parser.parse(tree.words())}\n" for tree in read_treebank([gold])))
    return gold, model, parsed


@pytest.mark.parametrize("options", [[], ["--evalb"], ["--max-length", 5]])
def test_a_model_scores_as_the_file_of_its_parses_does(run, files, tmp_path, options):
    gold, model, parsed = files
    (tmp_path / "my.heads").write_text("* left\n")
    command = ["eval", gold, "--json", "--head-rules", tmp_path / "my.heads", *options]
    from_model = json.loads(run(*command, "--model", model).stdout)
    assert 0 < from_model.pop("proved_exact") <= 100
    assert from_model == json.loads(run(*command, "--parsed", parsed).stdout)


@pytest.mark.parametrize("options", [[], ["--projection", "dep"], ["--projection", "pcfg"]])
def test_a_model_is_scored_on_its_own_heads(run, files, options):
    gold, model, _ = files
    parser = Parser.load(model)
    right = words = 0
    for tree in read_treebank([gold]):
        parse = parser.parse(tree.words(), projection=options[-1] if options else "both")
        wanted = parser._model.head_rules.dependencies(tree)
        scored = [place for place, tag in enumerate(tree.tags()) if tag != "."]
        right += sum(parse.heads[place] == wanted[place] for place in scored)
        words += len(scored)
    summary = json.loads(run("eval", gold, "--model", model, "--json", *options).stdout)
    assert summary["dependency_accuracy"] == pytest.approx(100 * right / words)


def test_a_file_that_is_no_model_is_named(run, files):
    result = run("eval", files[0], "--model", files[2])
    assert (result.exit_code, "parsed.mrg" in result.stderr) == (1, True)


@pytest.mark.parametrize("root", ["TOP", ""])
def test_the_root_is_no_match_under_any_parameter_file(run, files, tmp_path, root):
    (tmp_path / "gold.mrg").write_text(f"({root} (NEW (DT The) (NN cat) (VBD barked)))")
    (tmp_path / "my.prm").write_text("DELETE_LABEL TOP\n")
    options = ["-m", files[1], "--evalb", tmp_path / "my.prm", "--json"]
    summary = json.loads(run("eval", tmp_path / "gold.mrg", *options).stdout)
    assert (summary["valid_sentences"], summary["f1"]) == (1, 0)
