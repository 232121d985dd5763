"""Sequences and matrices, as people write and save them."""

import gzip
import subprocess
import sys

import pytest
from Bio.Align import substitution_matrices
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from factored_astar import InputError, InputWarning, align
from factored_astar.alignment import score_alignment
from factored_astar.alignment.sequences.matrices import named_matrix

FASTA = ">café first one\nMKVLAW\nHEE\n>b\nMKLAWHE\n>c\nMVLAWEE\n"
SEQUENCES = ["MKVLAWHEE", "MKLAWHE", "MVLAWEE"]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="in.fasta"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(saved, encoding, line_end):
    result = align(saved(FASTA.replace("\n", line_end).encode(encoding)))
    assert result.ids == ["café", "b", "c"]
    assert result.descriptions == ["first one", "", ""]
    assert result.rows == align(SEQUENCES).rows


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(FASTA.encode()),
        FASTA.rstrip(),
        "\n; a comment\n" + FASTA.replace("\n", "  \n\n"),
        FASTA.replace("LAW", "L A\tW\u00a0").replace(">b", "> b"),
        FASTA.replace("MKL", "M-K..L~"),
    ],
)
def test_untidy_fasta(saved, content):
    assert align(saved(content)).rows == align(SEQUENCES).rows


def test_case_is_kept_and_does_not_change_the_score():
    mixed = ["mkvLAWhee", "MKLAWHE", "mvlawee"]
    result, upper = align(mixed), align(SEQUENCES)
    assert [row.replace("-", "") for row in result.rows] == mixed
    assert ([row.upper() for row in result.rows], result.score) == (upper.rows, upper.score)


def test_gattaca_is_dna_unless_declared_protein():
    pair = ["GATTACA"] * 2
    assert align(pair).score == 7 * 5
    blosum = 6 + 4 + 5 + 5 + 4 + 9 + 4
    assert align(pair, alphabet="protein").score == align(pair, matrix="blosum62").score == blosum


def test_rna_keeps_its_letters_and_scores_as_dna():
    result = align(["GAUUACA", "GATUACA"])
    assert (result.rows, result.score) == (["GAUUACA", "GATUACA"], 35)
    assert result.scoring["alphabet"] == "rna"


@pytest.mark.parametrize(("letter", "against_w"), [("X", -2), ("B", -4), ("*", -4)])
def test_ambiguous_letters_score_as_the_matrix_says(letter, against_w):
    assert align([f"W{letter}W", "WWW"]).score == 22 + against_w


def test_selenocysteine_is_unknown_and_does_not_match_itself():
    with pytest.warns(InputWarning, match="residue 2: 'U' is not in BLOSUM62; scored as X"):
        result = align(["WUW", "WUW"])
    assert (result.rows, result.score) == (["WUW", "WUW"], 22 - 1)


def test_an_unknown_letter_is_refused_where_x_would_pass_for_a_match(saved):
    matrix = saved("  W  X\nW -5 0\nX 0 0\n", "costs")
    with pytest.raises(InputError, match="seq1, residue 2: 'U'"):
        align(["WUW", "WWW"], matrix=matrix)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (">a\nMKV\n>empty one\n>c\nMV\n", r"in.fasta:3: empty has no residues"),
        (">a\nMKV\n>gaps\n---\n", r":3: gaps has no residues"),
        (">a\nMKV\n>b\nM-K\nV7L\n", r":5: b, residue 4: '7' is not in BLOSUM62"),
        (">a\nMKV\n>b\nMKß\n", r":4: b, residue 3: 'ß'"),
        (">a\nMKV\n>b\nMKı\n", r":4: b, residue 3: 'ı'"),
        (">a\nACGTACGTAC\n>b\nACGTEACGT\n", r"b, residue 5: 'E'.*set the alphabet to protein"),
        ("\nMKV\nMV\n", r":2: expected a FASTA header"),
        ("", r"in.fasta: no sequences"),
        ("CLUSTAL W\n\na MKV\nb M\n", r"damaged clustal alignment"),
        (b"\x00\x01\x02\x03\xff\x00\x00\x07" * 9, r"binary"),
    ],
)
def test_bad_files_are_refused_with_the_place(saved, content, message):
    with pytest.raises(InputError, match=message):
        align(saved(content))


def test_repeated_names_are_kept_with_a_warning(saved):
    with pytest.warns(InputWarning, match="2 sequences are named a"):
        assert align(saved(">a\nMKV\n>a\nMV\n>\nMK\n")).ids == ["a", "a", "seq3"]


def test_python_objects():
    records = [SeqRecord(Seq("MKV"), "a", description="a kinase"), SeqRecord(Seq("MV"))]
    result = align(iter(records))
    assert (result.ids, result.descriptions) == (["a", "seq2"], ["kinase", ""])
    assert align({"x": Seq("MKV"), "y": b"MV"}).rows == result.rows == ["MKV", "M-V"]
    assert [str(row.seq) for row in result.to_biopython()] == result.rows
    assert score_alignment(result.to_biopython(), **result.scoring) == result.score
    with pytest.raises(InputError, match="sequence 2 is not"):
        align(["MKV", None])


def test_one_sequence_is_its_own_alignment():
    result = align(["MKV"])
    assert (result.rows, result.score, result.exact) == (["MKV"], 0, True)


@pytest.mark.parametrize(
    "text",
    ["# costs\n  A  C\nA 2 -1.5\nC -1.5 3\n", "a c\na 2\nc -1.5 3", ",A,C\nC,-1.5,3\nA,2,-1.5"],
)
def test_matrix_files(saved, text):
    assert align(["AAC", "ACC"], matrix=saved(text.encode("utf-16"), "m")).score == 3.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A C\nA 1 2\nC 3 1\n", "m:3: not symmetric"),
        ("A C\nA 1 x\nC 3 1\n", "m:2: 'X' is not a number"),
        ("A C\nA 1 2 3\n", "m:2: expected 2 scores"),
        ("A C\nA 1 2\nA 1 2\n", "m:3: the row 'A' is repeated"),
        ("A C\nA 1 2\n", "no row for C"),
        (">a\nMKV\n", "m:1: a matrix starts with"),
        ("A\nA 0.12345\n", "at most 3 decimal places"),
        ("", "no matrix"),
    ],
)
def test_bad_matrix_files(saved, text, message):
    with pytest.raises(InputError, match=message):
        align(["A", "A"], matrix=saved(text, "m"))


def test_named_matrices_are_as_biopython_reads_them():
    for name in set(substitution_matrices.load()) - {"SCHNEIDER"}:
        ours, theirs = named_matrix(name.lower()), substitution_matrices.load(name)
        assert (ours.letters, ours.scores.tolist()) == (theirs.alphabet, theirs.tolist())


def test_an_unknown_matrix_lists_the_known():
    with pytest.raises(InputError, match=r"BLOSUM63: no such file or matrix.*PAM250"):
        align(["A", "A"], matrix="BLOSUM63")


def test_importing_is_light():
    code = "import sys, factored_astar.cli.align; print({'numpy', 'numba', 'Bio'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
