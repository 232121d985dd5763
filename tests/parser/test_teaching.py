"""Pretrained encoders, distillation, checkpoints and function tags."""

import os
import string

import pytest

from factored_astar import InputError, InputWarning, Parser
from factored_astar.encoder import checkpoint
from factored_astar.parser.models.neural import likelihood
from factored_astar.parser.models.neural.teachers import Teachers
from tests.parser.conftest import CONLLU, TREEBANK

SHIPS = "Ships dock in the harbour."
SHIPS_TREE = (
    "(ROOT (S (NP (NNS Ships)) (VP (VBP dock) (PP (IN in) (NP (DT the) (NN harbour)))) (. .)))"
)


@pytest.fixture(scope="module")
def tiny_encoder(tmp_path_factory):
    """A random BERT whose pieces are letters, so that 32 of them is a short sentence."""
    os.environ["HF_HUB_OFFLINE"] = "1"
    pytest.importorskip("torch").manual_seed(0)
    transformers = pytest.importorskip("transformers")
    folder, letters = tmp_path_factory.mktemp("encoder"), string.ascii_lowercase
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *letters, *(f"##{c}" for c in letters)]
    (folder / "vocab.txt").write_text("\n".join(pieces))
    sizes = {"hidden_size": 64, "num_attention_heads": 2, "intermediate_size": 32}
    config = transformers.BertConfig(
        vocab_size=len(pieces), num_hidden_layers=3, max_position_embeddings=32, **sizes
    )
    transformers.BertModel(config).save_pretrained(folder)
    return folder


def saved(parser, path):
    parser.save(path)
    return path.read_bytes()


def test_a_pretrained_encoder_is_tuned_and_travels_in_the_model_file(tiny_encoder, tmp_path):
    trained = Parser.train([TREEBANK, CONLLU], encoder=tiny_encoder, epochs=40)
    trained.save(tmp_path / "model")
    parser = Parser.load(tmp_path / "model")
    parse = parser.parse(SHIPS, dependencies="ud")
    assert (str(parse), parse.ud.heads, parse.exact) == (SHIPS_TREE, [2, 0, 5, 5, 2, 2], True)
    assert parse.score == trained.parse(SHIPS).score
    assert parser.describe()["encoder"] == "pretrained bert"

    from factored_astar.encoder.pretrained import Pretrained

    before, after = Pretrained.open(tiny_encoder), parser._model.neural.network.encoder.pretrained
    names = [f"pretrained.encoder.layer.{layer}.output.dense.weight" for layer in range(3)]
    moved = [(before.export()[1][name] != after.export()[1][name]).any() for name in names]
    assert moved == [False, True, True]

    awkward = ["[SEP]", "\u200b", "x" * 500, "\ud800", *["the", "dog", "saw"] * 15]
    together = list(parser.parse_sents([awkward, SHIPS]))
    assert together[0].exact and together[1].score == parse.score

    (tmp_path / "text").write_text(f"{SHIPS}\n\n" * 900)
    student = Parser.train(
        TREEBANK, teacher=tmp_path / "model", unlabelled=tmp_path / "text", epochs=20
    )
    assert (str(student.parse(SHIPS)), student.describe()["encoder"]) == (SHIPS_TREE, "built-in")


def test_a_teacher_s_rounded_products_change_its_vectors_little(tiny_encoder, monkeypatch):
    from factored_astar.encoder import pretrained

    monkeypatch.setattr(pretrained, "_has_bfloat16", lambda: False)
    encoder, sentences = pretrained.Pretrained.open(tiny_encoder), [SHIPS.split()]
    plain = encoder.vectors(sentences, None).array
    with encoder.teaching(1):
        rounded = encoder.vectors(sentences, None).array
    assert 0 < abs(rounded - plain).max() < 0.01


def test_a_folder_without_an_encoder_is_named(tiny_encoder, tmp_path):
    with pytest.raises(InputError, match=r"no config\.json"):
        Parser.train(TREEBANK, encoder=tmp_path)
    (tmp_path / "config.json").write_bytes((tiny_encoder / "config.json").read_bytes())
    (tmp_path / "pytorch_model.bin").write_bytes(b"a pickle, which is never opened")
    with pytest.raises(InputError, match="safetensors"):
        Parser.train(TREEBANK, encoder=tmp_path)


@pytest.fixture
def text(tmp_path):
    (tmp_path / "text.txt").write_text("Ships dock in the harbour. Birds sing.\n\n" * 30)
    return tmp_path / "text.txt"


def test_a_student_learns_from_text_what_only_its_teachers_knew(both_file, text, tmp_path):
    trees = tmp_path / "others.mrg"
    trees.write_text(
        "".join(
            line.replace("Ships", "Boats").replace("dock", "wait").replace("harbour", "bay")
            for line in TREEBANK.read_text().splitlines(True)
        )
    )
    student = Parser.train(trees, teacher=[both_file] * 2, unlabelled=text, epochs=30)
    assert str(student.parse(SHIPS)) == SHIPS_TREE
    assert student.describe()["teachers"] == 2
    assert "w harbour" in student._model.neural.network.encoder.vocabulary.descriptions


def test_a_teacher_must_have_something_to_teach(counts_file, text):
    with pytest.raises(InputError, match="must be a loglinear model"):
        Parser.train(TREEBANK, teacher=counts_file)
    with pytest.raises(InputError, match="needs a teacher"):
        Parser.train(TREEBANK, unlabelled=text)


def interrupt(monkeypatch, after):
    """Save a checkpoint at every step, and stop as Ctrl-C would after some."""
    save, saves = checkpoint._save, []

    def saving(*arguments):
        save(*arguments)
        saves.append(None)
        if len(saves) == after:
            monkeypatch.undo()
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "_SECONDS_BEFORE_FIRST_SAVE", -1)
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SAVES", -1)
    monkeypatch.setattr(checkpoint, "_MOST_SHARE_SAVING", 1)
    monkeypatch.setattr(checkpoint, "_save", saving)


@pytest.mark.parametrize("kind", ["plain", "student", "pretrained"])
def test_resuming_gives_the_model_that_never_stopping_would(kind, request, monkeypatch, tmp_path):
    options = {"epochs": 4}
    if kind == "student":
        teacher, text = map(request.getfixturevalue, ["both_file", "text"])
        options |= {"teacher": teacher, "unlabelled": text}
    elif kind == "pretrained":
        options["encoder"] = request.getfixturevalue("tiny_encoder")
    whole = Parser.train([TREEBANK, CONLLU], **options)
    options["checkpoint"] = tmp_path / "checkpoint"
    interrupt(monkeypatch, after=2)
    with pytest.raises(KeyboardInterrupt):
        Parser.train([TREEBANK, CONLLU], **options)
    monkeypatch.setattr(Teachers, "complete", None)  # the labels are on disk
    resumed = Parser.train([TREEBANK, CONLLU], resume=True, **options)
    assert saved(resumed, tmp_path / "resumed") == saved(whole, tmp_path / "whole")


def test_the_command_keeps_a_checkpoint_until_it_is_done(run, monkeypatch, tmp_path):
    command = "train", TREEBANK, "-o", tmp_path / "model", "--epochs"
    interrupt(monkeypatch, after=2)
    assert run(*command, 4).exit_code != 0
    assert [path.name for path in tmp_path.iterdir()] == ["model.checkpoint"]
    assert "of other data or options" in run(*command, 5, "--resume").stderr
    assert run(*command, 4, "--resume").exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


def test_sentences_whose_sums_overflow_are_counted(monkeypatch):
    real = likelihood.phrase_marginals
    monkeypatch.setattr(
        likelihood,
        "phrase_marginals",
        lambda rules, scores: None if len(scores.tags) == 8 else real(rules, scores),
    )
    with pytest.warns(InputWarning, match=r"\d sentences missed a lesson.*overflowed"):
        Parser.train(TREEBANK, epochs=2)


def test_function_tags_are_predicted_without_enlarging_the_grammar(tmp_path):
    Parser.train(TREEBANK, keep_functions=True).save(tmp_path / "model")
    parser = Parser.load(tmp_path / "model")
    parse = parser.parse("The cat saw a dog.")
    assert [phrase.label for phrase in parse.phrases("NP")] == ["NP-SBJ", "NP"]
    assert [phrase.text for phrase in parse.phrases("NP-SBJ")] == ["The cat"]
    assert parser.score(parse.tree).total == parse.score
    assert parser.describe()["rules"] == Parser.train(TREEBANK, epochs=1).describe()["rules"]
