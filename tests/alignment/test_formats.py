"""Files as other programs write them, and as other programs must be able to read them."""

import io
import shutil
import subprocess
from random import Random

import pytest
from Bio import AlignIO, SeqIO
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import InputError, InputWarning, align
from factored_astar.alignment.formats.reading import gather
from tests.alignment.twin import evolved

pytestmark = pytest.mark.filterwarnings("error::factored_astar.InputWarning")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def rows(text, name="in"):
        path = tmp_path_factory.getbasetemp() / name
        path.write_text(text)
        return {record.id: record.row for record in gather(path, 100)}

    return rows


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (" 2 8\nE. coli K1MKTAYIAK\nB. subtiliMKSAY-AK\n", ["E. coli K1", "B. subtili"]),
        ("2 8\nRat HBA   MKTA YIAK\nCow HBA   MKSA Y-AK\n", ["Rat HBA", "Cow HBA"]),
        (
            "2 8\nRattus rattus  MKTAYIAK\nBos taurus cow  MKSAY-AK\n",
            ["Rattus rattus", "Bos taurus cow"],
        ),
        ("2 8 I\na MKTA\nb MKSA\n\n5 YIAK\n5 Y-AK\n", ["a", "b"]),
        ("2 8\nalpha MKT\nAYIAK\nb MKS\nAY-AK\n", ["alpha", "b"]),
        ("2 8\n\nalpha\nMKTAYIAK\nbeta\nMKSAY-AK\n", ["alpha", "beta"]),
        ("2 8\na MKTAYIAK\nb ..S..-..\n", ["a", "b"]),
        (
            "CLUSTAL 2.1\n\nGeneβ  MKTA 4\nb       MKSA 4\n        **:*\n\nGeneβ YIAK\nb Y-AK\n",
            ["Geneβ", "b"],
        ),
        ("EASEL (0.48) multiple sequence alignment\n\na MKTAYIAK\nb MKSAY-AK\n", ["a", "b"]),
        (
            "Multalin version 5.4.1\nGap weight: 12\n\n MSF: 8 Check: 0 ..\n"
            + "".join(
                f" Name: {name} Len: 8 Check: 1 Weight: 1\n" for name in ("1", "b", "Consensus")
            )
            + "//\n     1       8\n  1  MKTA YIAK\n  b  MKSA Y.AK\nConsensus MK.A Y!AK\n",
            ["1", "b"],
        ),
        (">N1;size=8\nMKTA\nYIAK\n>b\nMKSAY-AK\n", ["N1;size=8", "b"]),
        (">P1;a\nkinase\nMKTA\nYIAK*\nC;a note\n\n>F1;b\n\nMKSAY-AK\n*\n", ["a", "b"]),
    ],
)
def test_dialects(read, text, names):
    assert read(text) == dict(zip(names, ["MKTAYIAK", "MKSAY-AK"], strict=True))


@given(
    st.sampled_from(["phylip", "phylip-sequential", "phylip-relaxed"]),
    st.lists(
        st.from_regex(r"[A-Z][a-z_0-9]{0,9}", fullmatch=True), min_size=1, max_size=4, unique=True
    ),
    st.integers(20, 130),
)
def test_phylip_as_biopython_writes_it(read, dialect, names, width):
    rows = dict(zip(names, evolved(Random(width), len(names), width, 0.5), strict=True))
    table = MultipleSeqAlignment(SeqRecord(Seq(row), name) for name, row in rows.items())
    text = io.StringIO()
    AlignIO.write(table, text, dialect)
    assert read(text.getvalue()) == rows


@pytest.mark.parametrize("kind", ["genbank", "embl", "fastq"])
def test_database_entries(read, kind):
    rows, text = {"AB1": "ACGTTGCA" * 9, "AB2": "GGATC"}, io.StringIO()
    for name, row in rows.items():
        record = SeqRecord(Seq(row), name, name, "a gene", annotations={"molecule_type": "DNA"})
        record.letter_annotations["phred_quality"] = [30] * len(row)
        SeqIO.write(record, text, kind)
    assert read(text.getvalue()) == rows
    with pytest.raises(InputError, match=f"damaged {kind}"):
        read(text.getvalue()[:-4])


@pytest.mark.parametrize(("kind", "row"), [("dna", "ARTYC"), ("protein", "AXTXC")])
def test_nexus_sets_of_states_are_ambiguity_codes(read, kind, row):
    head = f"#NEXUS\nbegin data; dimensions ntax=2 nchar=5; format datatype={kind};\n"
    rows = read(head + "matrix [it's (A) note]\n'a(CT)' ACGTC\nb A{AG}T(C,T){C}\n;\nend;\n")
    assert rows == {"a(CT)": "ACGTC", "b": row}


def test_a3m_loses_its_annotations_and_gains_its_gaps(read):
    text = "#A3M#\n>ss_pred\nCHHC\n>ss_conf\n9876\n>q\nMKTA\n>h\nMKeeT-\n>i\nwMKqTA\n"
    assert read(text) == {"q": "-MK--TA", "h": "-MKeeT-", "i": "wMKq-TA"}
    assert read(">q\nMKtA\n>h\nMsKA\n", "in.a3m") == {"q": "M-KtA", "h": "MsK-A"}
    assert read(">q\nMKtA\n>h\nMsKA\n") == {"q": "MKtA", "h": "MsKA"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 9\nrat MKTAY\ncow MKSAY\n", "in:2: .*promises 2 sequences of 9 columns, but rat has 5"),
        ("3 5\nrat MKTAY\ncow MKSAY\n", "in:1: .*promises 3 sequences, but 2 lines"),
        ("1 5\nrat MKTAY\ncow MKSAY\n", "promises 1 sequences of 5"),
        ("2 5\nrat MKTAY\ncow MK!AY\n", "in:3: cow has '!'"),
        (">P1;a\ntitle\nMKV*\n>P1;b\ntitle\nMK\n", "in:4: the PIR entry b does not end with"),
        ("CLUSTAL\n\na MK\nb MK\n\nb VL\na VL\n", "in:6: .*expected a and its residues"),
        ("CLUSTAL\n\na MK\nb MK\n\na VL\n", "in:6: .*has 1 rows, and the first has 2"),
        ("PileUp\n Name: a Len: 5\n//\na MKV\n", "in:2: .*a should have 5 columns, but has 3"),
        ("PileUp\n Name: a Len: 3\n//\na MKV\nb MKV\n", "in:5: .*b is not in the list"),
        ("# STOCKHOLM 1.0\na MKV\n//\n" * 2, "has 2 alignments, but a file is one family"),
        (">a\nACGT\n>b\n....\n", "dots are read as gaps"),
    ],
)
def test_damaged_files(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_dots_for_identity_are_warned_of_but_dots_for_gaps_are_not(read):
    assert read(">a\nACGTAC\n>b\nAC..AC\n")["b"] == "AC..AC"
    with pytest.warns(InputWarning, match='the dots seem to mean "the same as a"'):
        read(">a\nACGTAC\n>b\n..A..G\n")


def test_a_gene_among_proteins_is_warned_of():
    with pytest.warns(InputWarning, match="seq2 looks like nucleotides and seq1 like protein"):
        align(["MKWVLEEFHHLLIPQ", "ATGAAATGGGTGCTGGAA"])


@pytest.mark.parametrize("objective", ["accuracy", "sum-of-pairs"])
@pytest.mark.parametrize(("text", "unknown"), [("ACGTTG??", "N"), ("MKW?LE", "X")])
def test_a_question_mark_is_an_unknown_residue(objective, text, unknown):
    result = align([text, text[1:]], objective=objective)
    assert result.rows == [text, "-" + text[1:]]
    assert (
        result.score
        == align([row.replace("?", unknown) for row in result.rows], objective=objective).score
    )


@pytest.fixture(
    scope="module", params=[["a", "bb", "c"], [f"lcl|{'NC_0009' * 5}{n}" for n in "123"]]
)
def result(request):
    rows = evolved(Random(0), 3, 100, 0.3, "ACDEFGHIKLMNPQRSTVWY")
    return align(dict(zip(request.param, rows, strict=True)), objective="accuracy")


@pytest.mark.parametrize("name", ["fasta", "clustal", "stockholm", "phylip", "nexus"])
def test_biopython_and_we_read_what_is_written(read, result, name):
    text, expected = result.format(name), dict(zip(result.ids, result.rows, strict=True))
    table = AlignIO.read(io.StringIO(text), name.replace("phylip", "phylip-relaxed"))
    assert {row.id: str(row.seq) for row in table} == read(text) == expected


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("hmmbuild") is None, reason="HMMER is not installed")
@pytest.mark.parametrize("name", ["fasta", "clustal", "stockholm", "phylip"])
def test_hmmer_reads_what_is_written(tmp_path, result, name):
    (tmp_path / "in").write_text(result.format(name))
    command = [
        "hmmbuild",
        "--cpu",
        "0",
        "--EmN",
        "9",
        "--EvN",
        "9",
        "--EfN",
        "9",
        "-O",
        "out",
        "hmm",
        "in",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    table = AlignIO.read(tmp_path / "out", "stockholm")
    assert [row.id for row in table] == result.ids
    assert table.get_alignment_length() == len(result.rows[0])


def test_confidence_is_written_in_stockholm_and_in_the_view(result):
    table = AlignIO.read(io.StringIO(result.format("stockholm")), "stockholm")
    marks = table.column_annotations["posterior_probability"]
    tenths = [10 if mark == "*" else int(mark) for mark in marks]
    assert tenths == pytest.approx([10 * value for value in result.confidence], abs=0.51)
    lines = [line.split() for line in result.format("pretty").splitlines()]
    assert "".join(line[1] for line in lines if line[:1] == ["confidence"]) == marks


def test_nexus_has_no_selenocysteine():
    with pytest.warns(InputWarning, match="NEXUS has no U in this alphabet, so it is written as X"):
        text = align(["MKTUW", "MKTCW"], objective="accuracy").format("nexus")
    assert AlignIO.read(io.StringIO(text), "nexus")[0].seq == "MKTXW"
