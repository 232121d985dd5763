"""The work round an alignment: placing, merging, trimming, trees, and handing on the result."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from random import Random

import pytest
from Bio import AlignIO, Phylo
from Bio.Seq import Seq
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar import InputError, InputWarning, align
from factored_astar.alignment import score_alignment
from factored_astar.alignment.formats.newick import newick
from factored_astar.alignment.placement import rounds
from tests.alignment.test_accuracy import GENE, PROTEIN
from tests.alignment.test_command import FASTA, fasta
from tests.alignment.test_placement import SEEDS, scattered, without_empty_columns
from tests.alignment.twin import aligned_pairs, bare, evolved, share_found

pytestmark = pytest.mark.filterwarnings("ignore::factored_astar.InputWarning")
TEXTS = st.lists(st.text("ACGTN", min_size=1, max_size=25), min_size=1, max_size=4)


def leaves(clade):
    return sorted(leaf.name for leaf in clade.get_terminals())


@given(TEXTS, TEXTS, SEEDS)
@settings(max_examples=20)
def test_keeping_the_length_changes_no_column_and_counts_what_it_drops(old, new, seed):
    kept = scattered(Random(seed), old)
    result = align(kept, add=new, keep_length=True)
    assert result.rows[: len(old)] == kept
    assert {len(row) for row in result.rows} == {len(kept[0])} == {len(result.confidence)}
    for text, left, count in zip(
        old + new, bare(result.rows), result.dropped_residues, strict=True
    ):
        assert re.search(".*".join(left), text)
        assert len(left) + count == len(text)


def test_reads_and_genomes_keep_a_reference_s_coordinates(run, tmp_path):
    genome = "".join(Random(0).choices("ACGT", k=6000))
    longer = "GGCAT" + genome[:2000] + "TTGACCA" + genome[2000:4000] + genome[4030:]
    (tmp_path / "new").write_text(f">read\n{genome[700:850]}\n>longer\n{longer}\n")
    flags = ["--add", tmp_path / "new", "--keep-length", "--format", "json"]
    result = run("align", "-", *flags, stdin=fasta([genome]))
    record = json.loads(result.stdout)
    assert record["rows"][:2] == [genome, "-" * 700 + genome[700:850] + "-" * 5150]
    assert record["rows"][2][:3990] + record["rows"][2][4040:] == genome[:3990] + genome[4040:]
    assert record["dropped_residues"] == [0, 0, 12]
    assert "new:3: dropped 12 inserted residues from longer" in result.stderr
    assert result.stderr.count("dropped") == 1


def test_keeping_the_length_drops_whole_codons():
    result = align([GENE], add=[GENE[:24] + "TGGCCG" + GENE[24:]], codons=True, keep_length=True)
    assert (result.rows, result.dropped_residues) == ([GENE, GENE], [0, 6])
    with pytest.raises(InputError, match="58 columns are not whole codons"):
        align([GENE + "A"], add=[GENE], codons=True, keep_length=True)


@pytest.mark.parametrize(("old", "room"), [(3, 1000), (20, 5)])
def test_many_additions_are_placed_on_the_alignment(monkeypatch, tmp_path, old, room):
    monkeypatch.setattr(rounds, "_LARGEST_BACKBONE", room)
    truth = evolved(Random(1), 160, 50, 0.3, PROTEIN)
    truth = [
        row[:20] + ("WCW" if n % 40 == 39 else "---") + row[20:] for n, row in enumerate(truth)
    ]
    result = align(truth[:old], add=bare(truth[old:]), tree=tmp_path / "tree")
    assert bare(result.rows) == bare(truth)
    assert without_empty_columns(result.rows[:old]) == without_empty_columns(truth[:old])
    assert share_found(result.rows[::8], truth[::8]) > 0.9
    assert result.score <= result.bound
    assert leaves(Phylo.read(tmp_path / "tree", "newick")) == sorted(result.ids)


def test_adding_an_alignment_names_merge():
    with pytest.warns(InputWarning, match="--merge would keep their columns"):
        align(["MKVLA"], add=["MK-LA", "MKVLA"])


@given(TEXTS, TEXTS, SEEDS, st.sampled_from([None, 2, 4]))
@settings(max_examples=25)
def test_the_columns_of_each_merged_alignment_survive(first, second, seed, core):
    halves = [scattered(Random(seed), texts) for texts in (first, second)]
    result = align(halves[0], merge=halves[1], core=core)
    found = result.rows[: len(first)], result.rows[len(first) :]
    assert [*map(without_empty_columns, found)] == [*map(without_empty_columns, halves)]
    assert without_empty_columns(result.rows) == result.rows
    assert (len(result.confidence), result.exact) == (len(result.rows[0]), True)
    if "core" not in result.scoring:
        assert score_alignment(result.rows, **result.scoring) <= result.score


@pytest.mark.parametrize("count", [8, 200])
def test_a_merge_finds_the_true_columns(tmp_path, count):
    truth = evolved(Random(2), count, 60, 0.3, PROTEIN)
    truth = [("-" * 9 + row[9:] if n < count // 2 else row) for n, row in enumerate(truth)]
    result = align(truth[: count // 2], merge=truth[count // 2 :], tree=tmp_path / "tree")
    assert aligned_pairs(result.rows[:: count // 8]) == aligned_pairs(truth[:: count // 8])
    assert leaves(Phylo.read(tmp_path / "tree", "newick")) == sorted(result.ids)


def test_a_merged_alignment_is_turned_as_a_whole():
    rows = evolved(Random(3), 4, 200, 0.1)
    turned = [str(Seq(row).reverse_complement()) for row in rows[2:]]
    assert align(rows[:2], merge=turned, adjust_direction=True).rows == rows


@pytest.mark.parametrize("codons", [False, True])
def test_trimming_keeps_the_confident_columns(codons):
    random = Random(4)
    texts = [GENE + "".join(random.choices("ACG", k=3 * n)) + GENE[::-1] for n in range(6, 11)]
    whole = align(texts, objective="accuracy", codons=codons)
    result = align(texts, trim=0.8, codons=codons)
    kept = [at for at, value in enumerate(whole.confidence) if value >= 0.8]
    assert 100 < len(kept) < len(whole.confidence) - 9
    assert (result.kept_columns, whole.kept_columns) == (kept, None)
    assert result.rows == ["".join(row[at] for at in kept) for row in whole.rows]
    assert result.confidence == [whole.confidence[at] for at in kept]
    assert not codons or kept == [at + base for at in kept[::3] for base in range(3)]
    assert json.loads(result.format("json"))["kept_columns"] == kept
    assert "kept_columns" not in json.loads(whole.format("json"))


def test_trimming_everything_is_an_error():
    with pytest.raises(InputError, match="no column has a confidence of 1; the highest is 0"):
        align(["MKVLAW", "MRILSW", "GHEEPD"], trim=1)


@pytest.mark.parametrize(("count", "core"), [(6, None), (40, 1), (40, 12)])
def test_an_unrelated_sequence_is_named(count, core):
    random = Random(5)
    family = {f"s{n}": x for n, x in enumerate(bare(evolved(random, count, 90, 0.3, PROTEIN)))}
    family["s1"] = family["s1"][20:60]
    with warnings.catch_warnings(record=True, action="always") as caught:
        align(family, objective="accuracy", core=core)
        assert caught == []
        stray = {"stray": "".join(random.choices(PROTEIN, k=90))}
        *others, lowest = align(family | stray, objective="accuracy", core=core).row_confidence
    assert [str(each.message).split(":")[0] for each in caught] == [
        "stray seems unrelated to the others"
    ]
    assert lowest + 0.25 < min(others)


@given(st.lists(st.text("a1_ '\\()[]:;,é\n", min_size=1, max_size=5), min_size=1, max_size=4))
def test_biopython_reads_a_tree_whatever_the_names(names):
    text = newick([(0, other) for other in range(1, len(names))], names)
    found = [leaf.name for leaf in Phylo.read(io.StringIO(text), "newick").get_terminals()]
    for ours, theirs in zip(names, found, strict=True):
        assert len(ours) == len(theirs)
        assert ours == theirs or ours[0] == "'" or "\\" in ours or "\n" in ours


@pytest.mark.parametrize("core", [None, 4])
def test_the_tree_groups_relatives(tmp_path, core):
    random = Random(6)
    clans = [bare(evolved(random, 5, 80, 0.1, PROTEIN)) for _ in "ab"]
    family = {f"{'ab'[clan]}{n}": clans[clan][n] for n in range(5) for clan in range(2)}
    align(family, core=core, tree=tmp_path / "tree")
    sides = Phylo.read(tmp_path / "tree", "newick").root.clades
    assert sorted(map(leaves, sides)) == [sorted(family)[:5], sorted(family)[5:]]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("one.fa", "two.FASTA", ".hidden.fa", "notes.md"):
        (tmp_path / "in" / name).write_text(FASTA)
    return tmp_path / "in"


def test_a_folder_of_families_gives_alignments_and_trees(run, folder):
    out = folder / "out"
    result = run("align", folder, "--trim", 0.1, "-o", out, "--tree", out)
    assert sorted(x.name for x in out.iterdir()) == ["one.fasta", "one.nwk", "two.fasta", "two.nwk"]
    assert (result.exit_code, "passed over notes.md" in result.stderr) == (0, True)
    assert leaves(Phylo.read(out / "two.nwk", "newick")) == ["a", "b", "c"]
    (out / "empty").mkdir()
    assert "has no files with a suffix" in run("align", out / "empty", "-o", out).stderr


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="a closed pipe is POSIX's")
@pytest.mark.parametrize(("given", "count"), [("in/one.fa", 1), ("in", 2)])
def test_a_closed_pipe_loses_no_tree(folder, given, count):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "factored_astar", "align", folder.parent / given]
    subprocess.run([*command, "--tree", folder, "--format", "json"], stdout=writer, check=True)
    os.close(writer)
    assert len([*folder.glob("*.nwk")]) == count


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("two.FASTA --add one.fasta -o one.fasta", "-o would overwrite the input"),
        ("one.fa --add one.fasta -o ./", "-o would overwrite the input"),
        ("one.fa --merge one.fasta -o ./", "-o would overwrite the input"),
        ("one.fa --trim 0.5 -o one.fa", "-o would overwrite the input"),
        ("one.fa --tree one.fa", "--tree would overwrite the input"),
        ("one.fa --tree x -o x", "name the same file"),
        ("one.fa --keep-length", "keep-length has no effect without add"),
        ("one.fa --add one.fa --merge one.fa", "cannot be done at once"),
        ("one.fa --trim 0.5 --gap-open 3", "trim means accuracy"),
        ("one.fa --trim nan", "from 0 to 1"),
        ("one.fa --score --trim 0", "takes the alignment as it is"),
    ],
)
def test_wrong_usage(run, folder, monkeypatch, flags, message):
    monkeypatch.chdir(folder)
    (folder / "one.fasta").write_text(FASTA)
    result = run("align", *flags.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert (folder / "one.fasta").read_text() == (folder / "one.fa").read_text() == FASTA


NAMES = ["O'Neil", "E.coli(K-12)", "sp|P1|A:1-80;x", "Geneβ,[2]", "a_rather_long_name_of_a_taxon"]


@pytest.fixture(scope="module", params=["ACGT", PROTEIN])
def awkward(request):
    texts = bare(evolved(Random(7), len(NAMES), 60, 0.3, request.param))
    return align({x: f"{y[:9]}?{y[10:]}" for x, y in zip(NAMES, texts, strict=True)}, trim=0.2)


def read_by(tmp_path, text, *command):
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    (tmp_path / "in").write_text(text, "utf-8")
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize("name", ["fasta", "clustal", "stockholm", "phylip"])
def test_hmmer_reads_awkward_names_and_unknown_residues(tmp_path, awkward, name):
    if name in ("clustal", "phylip"):  # HMMER counts bytes in their margins, and Biopython letters
        awkward = replace(awkward, ids=[each.replace("β", "b") for each in NAMES])
    with pytest.warns(InputWarning, match=r"\? is written as [NX]"):
        text = awkward.format(name)
    kind = "--dna" if awkward.scoring["alphabet"] == "dna" else "--amino"
    quickly = ["--cpu", "0", "--EmN", "9", "--EvN", "9", "--EfN", "9"]
    read_by(tmp_path, text, "hmmbuild", *quickly, kind, "-O", "out", "hmm", "in")
    table = AlignIO.read(io.StringIO((tmp_path / "out").read_text("utf-8")), "stockholm")
    assert (len(table), table.get_alignment_length()) == (len(NAMES), len(awkward.rows[0]))
    assert name == "phylip" or [row.id for row in table] == awkward.ids


def test_tree_builders_read_awkward_names_and_unknown_residues(tmp_path, awkward):
    is_dna = awkward.scoring["alphabet"] == "dna"
    flags = ["-nt"] * is_dna + ["-noml", "-out", "tree", "in"]
    text = awkward.format("phylip")
    names = sorted(line.split()[0] for line in text.splitlines()[1 : 1 + len(NAMES)])
    read_by(tmp_path, text, "FastTree", *flags)
    assert (
        leaves(Phylo.read(io.StringIO((tmp_path / "tree").read_text("utf-8")), "newick")) == names
    )
    model = "GTRCAT" if is_dna else "PROTCATWAG"
    read_by(tmp_path, text, "raxmlHPC", "-y", "-p", "1", "-m", model, "-s", "in", "-n", "x")
    tree = (tmp_path / "RAxML_parsimonyTree.x").read_text("utf-8")
    assert leaves(Phylo.read(io.StringIO(tree), "newick")) == names
