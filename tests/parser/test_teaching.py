"""Pretrained encoders, distillation, checkpoints and function tags."""

import subprocess
import sys

import numpy as np
import pytest

from factored_astar import InputError, InputWarning, Parser
from factored_astar.encoder.layers import Tape
from factored_astar.encoder.targets import Target, TrainingExample
from factored_astar.parser.models.neural import likelihood
from factored_astar.parser.training.sgd import checkpoint
from factored_astar.parser.training.teachers import Teacher, Teachers
from tests.encoders import write_encoder
from tests.parser.conftest import CONLLU, TREEBANK

SHIPS = "Ships dock in the harbour."
SHIPS_TREE = (
    "(ROOT (S (NP (NNS Ships)) (VP (VBP dock) (PP (IN in) (NP (DT the) (NN harbour)))) (. .)))"
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tiny_encoder(tmp_path_factory):
    return write_encoder(tmp_path_factory.mktemp("encoder"), hidden_size=64)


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

    from factored_astar.encoder.pretrained.fine_tuned import FineTuned

    before, after = FineTuned.open(tiny_encoder), parser._model.neural.network.encoder.pretrained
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
    from factored_astar.encoder.pretrained import fine_tuned

    monkeypatch.setattr(fine_tuned, "_has_bfloat16", lambda: False)
    encoder, sentences = fine_tuned.FineTuned.open(tiny_encoder), [SHIPS.split()]
    plain = encoder.vectors(None, sentences, None).array
    with encoder.labelling(1):
        rounded = encoder.vectors(None, sentences, None).array
    assert 0 < abs(rounded - plain).max() < 0.01


def test_a_folder_without_an_encoder_is_named(tiny_encoder, tmp_path):
    with pytest.raises(InputError, match=r"no config\.json"):
        Parser.train(TREEBANK, encoder=tmp_path)
    (tmp_path / "config.json").write_bytes((tiny_encoder / "config.json").read_bytes())
    (tmp_path / "pytorch_model.bin").write_bytes(b"a pickle, which is never opened")
    with pytest.raises(InputError, match="safetensors"):
        Parser.train(TREEBANK, encoder=tmp_path)


def test_an_encoder_that_would_load_as_nonsense_is_refused(tmp_path):
    for file in write_encoder(tmp_path / "mute").glob("[tvs]*"):
        file.unlink()
    from safetensors.numpy import load_file, save_file
    from transformers import XLNetConfig, XLNetModel

    weights = write_encoder(tmp_path / "renamed") / "model.safetensors"
    renamed = {f"other.{name}": array.copy() for name, array in load_file(weights).items()}
    save_file(renamed, weights, {"format": "pt"})
    config = XLNetConfig(vocab_size=57, d_model=32, n_layer=1, n_head=2, d_inner=32)
    XLNetModel(config).save_pretrained(write_encoder(tmp_path / "xlnet"))
    for name, cause in {
        "mute": "tokeni[sz]er",
        "renamed": "weights have no",
        "xlnet": "xlnet",
    }.items():
        for adapter in (False, True):
            with pytest.raises(InputError, match=cause):
                Parser.train(TREEBANK, encoder=tmp_path / name, adapter=adapter)


def test_fine_tuning_keeps_the_dropout_of_attention(tiny_encoder):
    from factored_astar.encoder.pretrained.fine_tuned import FineTuned

    encoder = FineTuned.open(tiny_encoder)
    encoder.start_training()
    dropout = encoder._model.encoder.layer[-1].attention.self.dropout
    assert dropout.p > 0 or dropout in encoder._called_dropouts()


def test_forked_workers_do_not_wait_for_pytorch_s_threads(tmp_path):
    encoder = write_encoder(tmp_path / "encoder", hidden_size=512, num_hidden_layers=1)
    Parser.train(TREEBANK, encoder=encoder, epochs=1).save(tmp_path / "model")
    script = (
        "import sys, torch, factored_astar; torch.set_num_threads(2); "
        "parser = factored_astar.Parser.load(sys.argv[1]); parser.parse('a dog saw the cats'); "
        "print([p.exact for p in parser.parse_sents(['a dog saw the cats'] * 4, jobs=2)])"
    )
    command = [sys.executable, "-c", script, tmp_path / "model"]
    printed = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
    assert printed == "[True, True, True, True]\n"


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


def test_a_teacher_s_whole_phrase_goes_under_the_student_s_root_label(tmp_path):
    def trained(tree):
        clause = "(ROOT (S (NP (PRP It)) (VP (VBZ is) (ADJP (RB very) (JJ nice)))))"
        (tmp_path / "trees.mrg").write_text(f"{tree}\n{clause}\n" * 10)
        return Parser.train(tmp_path / "trees.mrg", epochs=10)._model.neural

    teacher = Teacher("teacher", trained("(ROOT (ADJP (RB Very) (JJ nice)))"))
    student = trained("(ROOT (FRAG (ADJP (RB Too) (JJ slow))))")
    example = TrainingExample(["Very", "nice"], {})
    (labelled,) = Teachers([teacher], student).complete([example], np.random.default_rng(0))
    whole = 2 * student.phrases.output_width + student.phrases.output_numbers["FRAG", "ADJP"]
    assert dict(zip(*labelled.targets["phrase"], strict=True))[whole] > 0.8


def test_a_phrase_that_the_grammar_lacks_is_not_scored_ever_higher(both_file):
    model, words = Parser.load(both_file)._model.neural, ["Birds", "sing"]
    weights, random = model.network.weights, np.random.default_rng(0)
    teachers = Teachers([Teacher("itself", model)], model)
    (example,) = teachers.complete([TrainingExample(words, {})], random)
    unfinished = model.phrases.output_numbers["S"]  # which no single word is
    example.targets["phrase"] = Target.certain([unfinished])
    for score, direction in ((0, -1), (100, 1)):
        weights["phrase.bias"][unfinished], tape = score, Tape(weights.blank(), random)
        model.loss(model.network.encode([words], tape), [example])
        assert np.sign(tape.gradients["phrase.bias"][unfinished]) == direction


def test_a_teacher_must_have_something_to_teach(counts_file, text):
    with pytest.raises(InputError, match="must be a neural model"):
        Parser.train(TREEBANK, teacher=counts_file)
    with pytest.raises(InputError, match="needs a teacher"):
        Parser.train(TREEBANK, unlabelled=text)


def interrupt(monkeypatch, after):
    """Save a checkpoint at every step, and stop as Ctrl-C would after some."""
    save, saves = checkpoint.write_archive, []

    def saving(*arguments):
        save(*arguments)
        saves.append(None)
        if len(saves) == after:
            monkeypatch.undo()
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "_SECONDS_BEFORE_FIRST_SAVE", -1)
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SAVES", -1)
    monkeypatch.setattr(checkpoint, "_MOST_SHARE_SAVING", 1)
    monkeypatch.setattr(checkpoint, "write_archive", saving)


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
    with pytest.warns(InputWarning, match=r"\d sentences missed an update.*overflowed"):
        Parser.train(TREEBANK, epochs=2)


def test_function_tags_are_predicted_without_enlarging_the_grammar(tmp_path):
    Parser.train(TREEBANK, keep_functions=True).save(tmp_path / "model")
    parser = Parser.load(tmp_path / "model")
    parse = parser.parse("The cat saw a dog.")
    assert [phrase.label for phrase in parse.phrases("NP")] == ["NP-SBJ", "NP"]
    assert [phrase.text for phrase in parse.phrases("NP-SBJ")] == ["The cat"]
    assert parser.score(parse.tree).total == parse.score
    assert parser.describe()["rules"] == Parser.train(TREEBANK, epochs=1).describe()["rules"]
