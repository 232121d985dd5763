import json
import os
import signal
import subprocess
import sys
import unicodedata
from xml.etree import ElementTree

import conllu
import pytest

from tests.parser.conftest import TREEBANK

TEXT = "The café’s owner left.\nShe said “no”.\n"
COMMAND = [sys.executable, "-m", "factored_astar"]


def test_the_bundled_model_parses_the_paper_s_sentence(run):
    assert run("parse", "--text", "Factory payrolls fell in September.").stdout == (
        "(ROOT (S (NP (NN Factory) (NNS payrolls)) "
        "(VP (VBD fell) (PP (IN in) (NP (NNP September)))) (. .)))\n"
    )


def test_the_bundled_model_has_no_markup_labels(run):
    facts = json.loads(run("describe", "--json").stdout)
    assert not {"TITLE", "HEADING", "CAPTION", "CIT", "CODE"} & {*facts["labels"], *facts["tags"]}


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
    ],
    ids=["bom", "utf16", "cp1252", "crlf", "cr"],
)
def test_ordinary_files_give_the_result_of_the_clean_one(run, tmp_path, content):
    (tmp_path / "text").write_bytes(content)
    found = run("parse", tmp_path / "text", "--format", "json").stdout
    found = found.replace(json.dumps(str(tmp_path / "text")), '"<stdin>"')
    assert found == run("parse", "--format", "json", stdin=TEXT).stdout


def test_decomposed_accents_change_only_the_offsets(run):
    texts = TEXT, unicodedata.normalize("NFD", TEXT)
    clean, found = (
        json.loads(run("parse", "--format", "json", stdin=text).stdout.splitlines()[0])
        for text in texts
    )
    assert [texts[1][start:end] for start, end in found.pop("offsets")] == [
        unicodedata.normalize("NFD", TEXT[start:end]) for start, end in clean.pop("offsets")
    ]
    assert found == clean


def test_a_bad_file_does_not_end_the_batch(run, tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    (tmp_path / "text").write_text("We left.")
    result = run("parse", tmp_path / "binary", tmp_path / "missing", tmp_path / "text")
    assert (result.exit_code, len(result.stdout.splitlines())) == (1, 1)
    assert "binary: binary data, not text" in result.stderr
    assert "missing: cannot read" in result.stderr


@pytest.mark.parametrize(
    ("mode", "bad", "message"),
    [
        ("tagged", "Ships dock/VBP", "'Ships' is not word/TAG"),
        ("bracketed", "[NP Ships dock", "the brackets do not balance"),
    ],
)
def test_a_bad_line_is_reported_and_still_parsed(run, mode, bad, message):
    result = run("parse", "--input", mode, "--format", "json", stdin=f"\n{bad}\n")
    assert json.loads(result.stdout.splitlines()[1])["tokens"] == ["Ships", "dock"]
    assert result.exit_code == 1 and f"<stdin>:2: {message}" in result.stderr


def test_a_malformed_conllu_block_is_not_called_exact(run):
    result = run("parse", "--input", "conllu", "--format", "json", stdin="1\t" + "\t_" * 8)
    assert json.loads(result.stdout)["reason"] == "malformed"
    assert "<stdin>:1: FORM is empty" in result.stderr


def test_conllu_alternatives_have_ids_of_their_own(run):
    result = run("parse", "--text", "We saw her duck.", "-k", 2, "--format", "conllu")
    assert [block.metadata["sent_id"] for block in conllu.parse(result.stdout)] == ["1", "1-2"]


def test_bracketed_input(run):
    assert " [1])" in run("parse", "--input", "bracketed", "--text", "see [ [1] ] here").stdout
    result = run(
        "parse", "--input", "bracketed", "--text", "I saw [NP the man with a telescope ] ."
    )
    assert "(NP (NP (DT the) (NN man)) (PP" in result.stdout


def test_conllu_goes_out_and_comes_back_with_its_comments(run):
    written = run("parse", "--format", "conllu", stdin=TEXT).stdout
    again = run(
        "parse", "--input", "conllu", "--format", "conllu", stdin="# note = kept\n" + written
    )
    first, second = conllu.parse(again.stdout)
    assert first.metadata["note"] == "kept" and first.metadata["exact"] == "true"
    assert second.metadata["text"] == "She said “no”."
    assert second.to_tree().token["form"] == "said"


def test_k_best_in_json_and_brackets(run):
    options = ("parse", "--text", "I saw the man with a telescope.", "-k", 3)
    record = json.loads(run(*options, "--format", "json").stdout)
    assert [set(other) for other in record["alternatives"]] == [{"tree", "heads", "score"}] * 2
    assert run(*options).stdout.split("\n") == [
        r["tree"] for r in [record, *record["alternatives"]]
    ] + ["", ""]


def test_pictures_keep_text_as_text(run):
    options = ("parse", "--input", "tokens", "--text", "<script> & co", "--format")
    assert {"<script>", "&"} <= set(ElementTree.fromstring(run(*options, "svg").stdout).itertext())
    page = run(*options, "html").stdout
    assert "&lt;script&gt;" in page and "<script>" not in page
    assert "<script>" in run(*options, "pretty").stdout
    assert (
        ">Yes, we left.</h2>" in run("parse", "--text", "Yes, we left.", "--format", "html").stdout
    )


def test_score_gives_the_parse_s_score_or_null(run):
    record = json.loads(run("parse", "--text", "We left.", "--format", "json").stdout)
    lines = run("score", stdin=record["tree"] + "\n(ZZ (NN a))").stdout.splitlines()
    assert [json.loads(line)["total"] for line in lines] == [record["score"], None]


def test_train_then_eval(run, tmp_path):
    assert (
        run("train", TREEBANK, "--dev", TREEBANK, "-o", tmp_path / "m", "--pcfg", "pa").exit_code
        == 0
    )
    scores = json.loads(run("eval", TREEBANK, "--model", tmp_path / "m", "--json").stdout)
    assert scores["f1"] > 95 and scores["proved_exact"] == 100


def test_train_refuses_before_it_starts_what_would_lose_work(run, tmp_path):
    assert "there is no folder" in run("train", TREEBANK, "-o", tmp_path / "no" / "m").stderr
    (tmp_path / "trees").write_text("(S (NN a))")
    for inputs in (
        [tmp_path / "trees"],
        [tmp_path],
        [TREEBANK, "--head-rules", tmp_path / "trees"],
    ):
        assert run("train", *inputs, "-o", tmp_path / "trees").exit_code == 2


@pytest.mark.parametrize("text", ["", "( (-NONE- *) )"])
def test_an_empty_treebank_is_one_line(run, tmp_path, text):
    (tmp_path / "trees").write_text(text)
    result = run("train", tmp_path / "trees", "-o", tmp_path / "m")
    assert result.exit_code == 1 and result.stderr.count("\n") == 1
    assert result.stderr.startswith(f"error: {tmp_path / 'trees'}: ")


@pytest.mark.skipif(os.name != "posix", reason="uses process groups")
@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize(("ending", "status"), [("pipe", 0), ("interrupt", 130)])
def test_a_closed_pipe_or_ctrl_c_ends_cleanly(tmp_path, counts_file, jobs, ending, status):
    (tmp_path / "text").write_text("The dog saw a cat .\n" * 200_000)
    arguments = [
        "parse",
        tmp_path / "text",
        "--input",
        "tokens",
        "--model",
        counts_file,
        "--jobs",
        jobs,
    ]
    with subprocess.Popen(
        COMMAND + arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline().startswith(b"(ROOT")
        if ending == "pipe":
            process.stdout.close()
            process.stdout = None
        else:
            os.killpg(process.pid, signal.SIGINT)
        try:
            _, errors = process.communicate(timeout=120)
        finally:
            process.kill()
        assert (process.returncode, b"Traceback" in errors) == (status, False)


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from factored_astar.cli import cli\n"
        "cli(['--help'], standalone_mode=False)\n"
        "assert not {'numba', 'nltk', 'scipy', 'Bio'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
