"""The accuracy objective, from sequences to rows, and the options that build on it."""

import math
import re
from random import Random

import numpy as np
import pytest
from Bio.Seq import Seq
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import InputError, InputWarning, LimitError, align
from factored_astar.alignment import budget, score_alignment
from factored_astar.alignment.accuracy import Accuracy
from factored_astar.alignment.formats.reading import gather
from factored_astar.alignment.posteriors.family_posteriors import Resources
from factored_astar.alignment.request import Request
from tests.alignment.twin import (
    aligned_pairs,
    bare,
    evolved,
    heaviest_trace,
    relatives,
    share_found,
)

PROTEIN = "ACDEFGHIKLMNPQRSTVWY"
GENE = "ATGAAAACCGCGTATATTGCGAAACAGCGTCAGATTAGCTTTGTGAAATGGCATTGC"


def check(result, sequences):
    assert bare(result.rows) == sequences
    assert all(set(column) != {"-"} for column in zip(*result.rows, strict=True))
    assert score_alignment(result.rows, **result.scoring) == result.score <= result.bound
    assert result.exact == (result.score == result.bound) == (result.stopped_by is None)
    assert len(result.confidence) == len(result.rows[0])
    assert 0 <= min(result.confidence) <= max(result.confidence) <= 1


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_score_equals_a_full_dynamic_programme(seed, count):
    sequences = relatives(Random(seed), count, {1: 3, 2: 25, 3: 10, 4: 5}[count], 0.6)
    family = Request(alphabet="protein").family(gather(sequences, 4))
    graph = Accuracy(family, 24, Resources(1, 1 << 26, lambda _: None)).graph
    result = align(sequences, objective="accuracy", alphabet="protein")
    check(result, sequences)
    assert (result.score, result.exact) == (heaviest_trace(graph) / 100, True)


def test_twelve_sequences_are_proved_and_threads_change_nothing():
    truth = evolved(Random(1), 12, 80, 0.4, PROTEIN)
    result = align(bare(truth), objective="accuracy")
    check(result, bare(truth))
    assert result.exact
    assert share_found(result.rows, truth) > 0.8
    assert align(bare(truth), objective="accuracy", jobs=2) == result


@pytest.mark.parametrize("partners", [None, 6])
def test_a_large_family_takes_accuracy(partners):
    truth = evolved(Random(2), 60, 50, 0.35, PROTEIN)
    result = align(bare(truth), partners=partners)
    check(result, bare(truth))
    assert (result.objective, result.stopped_by) == ("accuracy", "size")
    assert share_found(result.rows, truth) > 0.9
    with pytest.raises(LimitError, match="limit of 12 sequences for sum-of-pairs"):
        align(bare(truth), matrix="PAM250")


@pytest.mark.slow
def test_genomes_take_accuracy_in_little_memory():
    truth = evolved(Random(3), 3, 21_000, 0.03)
    result = align(bare(truth), memory_limit="500M")
    assert (result.objective, result.exact) == ("accuracy", True)
    assert share_found(result.rows, truth) > 0.995


@pytest.mark.parametrize("objective", ["accuracy", "sum-of-pairs"])
def test_the_time_limit_never_returns_padded_input(monkeypatch, objective):
    truth = evolved(Random(4), 3, 1500, 0.1)
    monkeypatch.setattr(budget, "_GRACE", 0)
    result = align(bare(truth), objective=objective, time_limit=1e-9)
    assert score_alignment(result.rows, **result.scoring) == result.score <= result.bound
    assert share_found(result.rows, truth) > 0.97


def test_the_stopgap_is_searched_under_sum_of_pairs():
    sequences = bare(evolved(Random(5), 2, 5000, 0.02))
    hurried = align(sequences, time_limit=1e-9)
    assert (hurried.stopped_by, hurried.score) == ("time", align(sequences).score)


def test_an_aligned_input_is_never_made_worse():
    best = align(relatives(Random(5), 6, 60, 0.7), objective="accuracy", time_limit=math.inf)
    assert align(bare(best.rows), effort="draft").score < best.score
    assert align(best.rows, effort="draft").score == best.score


@given(st.integers(0, 10**6), st.sampled_from(["protein", "dna"]), st.integers(8, 200))
def test_a_cut_is_one_gap_and_no_mismatch(seed, alphabet, length):
    random = Random(seed)
    whole = "".join(random.choices(PROTEIN if alphabet == "protein" else "ACGT", k=length))
    size = round((length / 2) ** random.random())
    start = random.randint(0, length - size)
    pair = [whole, whole[:start] + whole[start + size :]]
    rows = align(random.sample(pair, 2), objective="accuracy", alphabet=alphabet).rows
    assert whole in rows
    assert len(re.findall("-+", "".join(rows))) == 1
    assert all(a == b or "-" in (a, b) for a, b in zip(*rows, strict=True))


def test_context_does_not_outvote_identity():
    pair = ["MFLVHEGTQHTAEGRMEKIITTVQGYRF", "MFLVHEGTQHAEGRMEKIITTVQGYRF"]
    assert align(pair, objective="accuracy").rows[1] == "MFLVHEGTQH-AEGRMEKIITTVQGYRF"


def test_a_run_of_unknown_bases_takes_no_gaps():
    whole = "".join(Random(9).choices("ACGT", k=3000))
    sequences = [
        whole,
        whole[:900] + "N" * 1200 + whole[2100:],
        whole[:1500] + "N" * 99 + whole[1599:],
    ]
    assert align(sequences, objective="accuracy").rows == sequences


def test_a_fragment_stays_whole():
    whole, other = bare(evolved(Random(6), 2, 400, 0.1))
    rows = align([whole, other, whole[150:210]], objective="accuracy").rows
    assert {((0, 150 + at), (2, at)) for at in range(60)} <= aligned_pairs(rows)


def test_confidence_is_low_where_the_sequences_are_unrelated():
    random = Random(7)
    cores = evolved(random, 4, 40, 0.1, PROTEIN)
    tails = ["".join(random.choices(PROTEIN, k=40)) for _ in cores]
    result = align(
        [core + tail for core, tail in zip(bare(cores), tails, strict=True)], objective="accuracy"
    )
    full = np.array(["-" not in column for column in zip(*result.rows, strict=True)])
    confidence = np.array(result.confidence)
    assert confidence[:35].min() > 0.9 > 0.6 > confidence[50:][full[50:]].mean()


@pytest.mark.parametrize(("old", "new"), [(1, 1), (4, 3), (20, 2), (3, 14)])
def test_added_sequences_leave_the_alignment_as_it_is(old, new):
    truth = evolved(Random(old), old + new, 60, 0.3, PROTEIN)
    kept = [truth[0] + "-", *("-" + row for row in truth[1:old])]  # wrong, and to stay so
    result = align(kept, add=bare(truth[old:]))
    check(result, bare(truth))
    assert result.ids[-1] == f"seq{old + new}"
    assert aligned_pairs(result.rows[:old]) == aligned_pairs(kept)
    assert share_found(result.rows[old - 1 :], truth[old - 1 :]) > 0.75
    assert result.exact or new > 11
    with pytest.raises(InputError, match="not an alignment"):
        align(["MKV", "MV"], add=["MK"])


@pytest.mark.parametrize("scoring", [{}, {"matrix": "BLOSUM62"}])
def test_codons_stay_whole(scoring):
    shorter = GENE[:24] + GENE[30:]
    result = align([GENE + "TAA", shorter.lower().replace("t", "u")], codons=True, **scoring)
    assert result.rows[1].upper().replace("U", "T") == GENE[:24] + "------" + GENE[30:] + "---"
    assert result.scoring["alphabet"] == "dna"
    assert score_alignment(result.rows, **result.scoring) == result.score


def test_doubtful_codons():
    with pytest.warns(InputWarning, match="seq2 ends in an incomplete codon"):
        assert align([GENE, GENE[:-1]], codons=True).rows == [GENE, GENE[:-1] + "-"]
    mitochondrial = GENE.replace("TGGCAT", "TGACAT")
    with pytest.warns(InputWarning, match="seq2 has a stop at codon 17"):
        standard = align([GENE, mitochondrial], codons=True, matrix="PAM250")
    right = align([GENE, mitochondrial], codons=True, genetic_code=2, matrix="PAM250")
    assert right.score > standard.score
    with pytest.raises(InputError, match="gaps of seq2 break its codons"):
        align([GENE, "A---" + GENE[4:]], add=[GENE], codons=True)
    with pytest.raises(InputError, match="only nucleotides have codons"):
        align(["MKVLAW", "MKLAWE"], codons=True)


@pytest.mark.parametrize("rna", [False, True])
def test_the_other_strand_is_warned_of_or_turned(rna):
    forward = [Seq(text.lower()) for text in bare(evolved(Random(8), 3, 300, 0.1))]
    forward[0] = forward[0][50:200]  # the first sets the direction, though it is not the longest
    given = [forward[0], forward[1].reverse_complement(), forward[2]]
    forward, given = (
        [str(s.transcribe() if rna else s) for s in each] for each in (forward, given)
    )
    with pytest.warns(InputWarning, match="seq2 seems to be on the other strand from seq1"):
        align(given, effort="draft")
    result = align(given, objective="accuracy", adjust_direction=True)
    assert result.ids == ["seq1", "_R_seq2", "seq3"]
    assert result.rows == align(forward, objective="accuracy").rows


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"objective": "accuracy", "gap_open": 3}, "gap_open means sum-of-pairs and objective"),
        ({"objective": "sum-of-pairs", "add": ["MV"]}, "add means accuracy"),
        ({"objective": "best"}, "objective must be one of"),
        ({"genetic_code": 2}, "without codons"),
        (
            {"objective": "accuracy", "alphabet": "dna"},
            "seq1, residue 3: 'L' is not a letter of dna",
        ),
    ],
)
def test_options_at_odds(keywords, message):
    with pytest.raises(InputError, match=message):
        align(["MKL", "MKV"], **keywords)
