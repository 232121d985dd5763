"""`factored-astar align` on many files, and what it says of its choice of objective."""

import json
import sys
from random import Random

import pytest

from tests.alignment.test_command import FASTA, fasta
from tests.alignment.twin import relatives


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / name for name in ("one.fa", "bad.fa", "two.fa")]
    for path, text in zip(paths, [FASTA, ">a\nM7\n", ">x\nMKV\n>x\nMV\n"], strict=True):
        path.write_text(text)
    return paths


@pytest.mark.parametrize("jobs", [1, 2])
def test_json_has_a_line_for_each_file_and_a_bad_one_stops_no_other(run, files, jobs):
    result = run("align", *files, "--format", "json", "--jobs", jobs)
    one, bad, two = map(json.loads, result.stdout.splitlines())
    assert one == {"file": str(files[0])} | json.loads(
        run("align", files[0], "--format", "json").stdout
    )
    assert "bad.fa:2: a, residue 2" in bad["error"]
    assert (two["file"], two["rows"], result.exit_code) == (str(files[2]), ["MKV", "M-V"], 1)
    assert f"error: {files[1]}:2:" in result.stderr
    assert f"warning: {files[2]}: 2 sequences are named x" in result.stderr


def test_a_folder_gets_a_file_for_each_family(run, files, tmp_path):
    folder = tmp_path / "new" / "aligned"
    assert run("align", *files, "-o", folder, "--objective", "accuracy").exit_code == 1
    assert sorted(path.name for path in folder.iterdir()) == ["one.fasta", "two.fasta"]
    alone = run("align", files[0], "--objective", "accuracy")
    assert (folder / "one.fasta").read_text() == alone.stdout
    assert run("align", files[0], "-o", folder, "--format", "clustal").exit_code == 0
    assert (folder / "one.aln").read_text().startswith("CLUSTAL")
    assert "overwrite the input" in run("align", folder / "one.fasta", "-o", folder).stderr


@pytest.mark.parametrize("flag", ["--matrix", "--add", "--score"])
def test_only_an_alignment_replaces_a_file_that_was_read(run, files, flag):
    one, _, two = files
    given = [two, flag] if flag == "--score" else [one, flag, two]
    before, result = two.read_text(), run("align", *given, "-o", two)
    assert "overwrite the input" in result.stderr
    assert (result.exit_code, two.read_text()) == (2, before)


def test_a_dash_is_standard_output(run, files):
    assert run("align", files[0], "-o", "-").stdout == run("align", files[0]).stdout != ""


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["a.fa", "b.fa"], "need -o FOLDER"),
        (["a/x.fa", "b/X.fa.gz", "-o", "out"], "2 of the files would be written to x.fasta"),
        (["a.fa", "-", "--format", "json"], "standard input"),
        (["a.fa", "--objective", "accuracy", "--gap-open", 3], "gap-open means sum-of-pairs"),
    ],
)
def test_wrong_usage(run, flags, message):
    result = run("align", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_larger_input_says_that_it_takes_accuracy(run):
    result = run("align", "-", "--format", "json", stdin=fasta(relatives(Random(0), 13, 30, 0.3)))
    assert json.loads(result.stdout)["objective"] == "accuracy"
    assert "too large for sum-of-pairs, so aligned with --objective accuracy" in result.stderr


def test_a_fragment_under_the_default_objective_gets_a_hint(run):
    text = fasta(["TTGACCATGGCAAGTCCGATTACG", "GCAAGTCC"])
    assert "--objective accuracy keeps a fragment whole" in run("align", "-", stdin=text).stderr
    result = run("align", "-", "--objective", "accuracy", "-q", stdin=text)
    assert (result.stdout.split()[-1], result.stderr) == ("---------GCAAGTCC-------", "")


def test_a_poor_default_is_announced_before_the_search(run, monkeypatch):
    monkeypatch.setattr("factored_astar.cli._families.align", lambda *_, **__: sys.exit(9))
    result = run("align", "-", stdin=fasta(relatives(Random(0), 8, 100, 0.5)))
    assert "until the time limit; --objective accuracy is quicker" in result.stderr
    assert result.exit_code == 9


def test_another_format_s_suffix_gets_a_warning(run, files, tmp_path):
    flags = ["align", files[0], "-q", "-o", tmp_path / "x.phy"]
    assert "did you mean --format phylip?" in run(*flags).stderr
    assert run(*flags, "--format", "fasta").stderr == ""


def test_escapes_in_names_are_spelt_out(run, files):
    files[1].write_text(">a\x1b[2J\x9b\nM7\n", "utf-8")
    result = run("align", *files, "--format", "json")
    assert "a␛[2J\\x9b, residue 2" in result.stderr
    assert not {"\x1b", "\x9b"} & {*result.stdout, *result.stderr}


def test_adding_and_scoring(run, tmp_path):
    (tmp_path / "new.fa").write_text(">new\nMKVLAWHEE\n")
    added = run("align", "-", "--add", tmp_path / "new.fa", stdin=">a\nMKLAWHEE-\n>b\nMVLAWH-EE\n")
    assert added.stdout.split()[::2] == [">a", ">b", ">new"]
    flags = ["--score", "--objective", "accuracy", "--format", "json"]
    report = json.loads(run("align", "-", *flags, stdin=added.stdout).stdout)
    assert 0 < report["input_score"] < report["score"]
