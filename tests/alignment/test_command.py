"""`factored-astar align`, and the formats that it writes."""

import io
import json
import re
from random import Random

import pytest
import tqdm
from Bio import AlignIO

from factored_astar import align
from factored_astar.alignment import api
from tests.alignment.twin import relatives

FASTA = ">a first one\nMKVLAWHEE\n>b\nMKLAWHE\n>c\nMVLAWEE\n"


def fasta(sequences):
    return "".join(f">s{number}\n{text}\n" for number, text in enumerate(sequences))


@pytest.fixture(scope="module")
def best():
    return align({"a": "MKVLAWHEE", "b": "MKLAWHE", "c": "MVLAWEE"})


def test_fasta_goes_to_standard_output_and_the_score_to_standard_error(run, best):
    result = run("align", "-", stdin=FASTA)
    assert result.stdout == ">a first one\n{}\n>b\n{}\n>c\n{}\n".format(*best.rows)
    assert result.stderr == f"score {best.score} (BLOSUM62), proved optimal\n"
    assert run("align", "-", "-q", stdin=FASTA).stderr == ""


def test_json(run):
    flags = ["--matrix", "pam250", "--gap-open", 0, "--gap-extend", 8, "--gap-gap", 2]
    record = json.loads(run("align", "-", "--format", "json", *flags, stdin=FASTA).stdout)
    expected = align(record["rows"], matrix="PAM250", gap_open=0, gap_extend=8, gap_gap=2)
    assert record["ids"] == ["a", "b", "c"]
    assert record["score"] == record["bound"] == expected.score
    assert record["exact"] is True
    assert record["nodes"] > 0
    assert record["scoring"] == expected.scoring


@pytest.mark.parametrize("name", ["fasta", "clustal", "stockholm", "phylip", "nexus"])
def test_formats_read_back(run, tmp_path, best, name):
    path = tmp_path / "out"
    assert run("align", "-", "--format", name, "-o", path, stdin=FASTA).stdout == ""
    table = AlignIO.read(path, name.replace("phylip", "phylip-relaxed"))
    assert {row.id: str(row.seq) for row in table} == dict(zip("abc", best.rows, strict=True))
    assert run("align", path, "--score").stdout.endswith("shortfall  0\n")


def test_msf_is_read(run):
    names = "".join(f" Name: {name} oo  Len: 3  Check: 0  Weight: 1.0\n" for name in "ab")
    text = f"PileUp\n\n MSF: 3  Type: P  Check: 0 ..\n\n{names}\n//\n\na MKV\nb M.V\n\n"
    assert run("align", "-", stdin=text).stdout == ">a\nMKV\n>b\nM-V\n"


def test_names_that_a_format_would_confuse_are_refused(run):
    result = run("align", "-", "--format", "clustal", stdin=">x\nMK\n>x\nM\n")
    assert result.exit_code == 1
    assert "two sequences would be named" in result.stderr


def test_the_coloured_view_adds_only_colour():
    result = align({"a\x1b[2J": "MKVLA" * 14, "b": "MKVLA" * 13})
    plain, coloured = result.format("pretty"), result.format("pretty", colour=True)
    assert "\x1b" not in plain
    assert plain != coloured
    assert re.sub(r"\x1b\[[\d;]+m", "", coloured) == plain
    assert [line.split()[-1] for line in plain.splitlines() if line.startswith("a")] == ["60", "70"]


def test_scoring_an_alignment(run):
    poor = ">a\nMKV-\n>b\nMV--\n"
    flags = ["--score", "--gap-open", 10, "--gap-extend", 1]
    assert run("align", "-", *flags, stdin=poor).stdout == (
        "score      -8\noptimum    -2, proved\nshortfall  6\n"
    )
    record = json.loads(run("align", "-", *flags, "--format", "json", stdin=poor).stdout)
    assert (record["input_score"], record["score"], record["rows"]) == (-8, -2, ["MKV", "M-V"])


def test_an_alignment_too_large_to_search_is_still_scored(run):
    result = run("align", "-", "--score", stdin=fasta(["W"] * 70))
    assert result.stdout == f"score      {11 * 70 * 69 // 2}\n"
    assert "limit of 12 sequences" in result.stderr


def test_a_limit_gives_an_alignment_and_a_warning(run):
    hard = fasta(relatives(Random(0), 7, 150, 1))
    result = run("align", "-", "--time-limit", 0.01, "--format", "json", stdin=hard)
    record = json.loads(result.stdout)
    assert (result.exit_code, record["exact"], record["stopped_by"]) == (0, False, "time")
    assert record["bound"] > record["score"]
    assert "not proved optimal" in result.stderr


@pytest.mark.slow
def test_progress_shows_the_gap_closing(monkeypatch):
    screen = io.StringIO()
    bar = tqdm.tqdm(file=screen, mininterval=0)
    monkeypatch.setattr(api, "progress_bar", lambda *_, **__: bar)
    align(relatives(Random(5), 5, 45, 0.9), progress=True)
    gaps = [float(gap) for gap in re.findall(r"gap ([\d.]+)", screen.getvalue())]
    assert gaps == sorted(gaps, reverse=True)
    assert len(set(gaps)) > 3


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["missing.fasta"], 1, "missing.fasta: cannot read"),
        (["-", "--score"], 1, "<stdin>:3: not an alignment: b has 7 columns"),
        (["-", "-o", "no/such/folder/out"], 1, "no folder"),
        (["-", "--gap-open", "-11"], 2, "--gap-open"),
        (["-", "--memory-limit", "lots"], 2, "such as 500M"),
        (["-", "--score", "--format", "clustal"], 2, "pretty or json"),
    ],
)
def test_failures(run, arguments, status, message):
    result = run("align", *arguments, stdin=FASTA)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr
