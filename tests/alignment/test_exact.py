"""A proved score is the optimum, and a bound is a bound."""

import csv
import math
from random import Random

import pytest
from Bio.Align import PairwiseAligner
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import align
from factored_astar.alignment import score_alignment
from factored_astar.alignment.sum_of_pairs import solver
from tests.alignment.twin import BLOSUM62, check_valid, families, objectives, optimum, relatives


@given(families(), objectives)
def test_score_equals_a_full_dynamic_programme(sequences, objective):
    expected = optimum(sequences, objective)
    for projections in ("triples", "pairs", "none"):
        result = align(sequences, **objective, projections=projections)
        check_valid(result, sequences, objective)
        assert result.exact
        assert result.score == expected == score_alignment(result.rows, **objective)


@given(
    st.lists(st.text("ARNDCQEGHILKMFPSTWYV", min_size=1, max_size=80), min_size=2, max_size=2),
    objectives,
)
def test_pairs_score_as_in_biopython(pair, objective):
    extend, first = -objective["gap_extend"], -objective["gap_open"] - objective["gap_extend"]
    ends = {"full": (first, extend), "extend": (extend, extend), "free": (0, 0)}
    peer = PairwiseAligner(substitution_matrix=BLOSUM62)
    peer.open_gap_score, peer.extend_gap_score = first, extend
    peer.open_end_gap_score, peer.extend_end_gap_score = ends[objective["end_gaps"]]
    result = align(pair, **objective)
    assert (result.score, result.exact) == (peer.score(*pair), True)


@given(st.integers(0, 10**6), st.integers(3, 6), objectives, st.sampled_from([3, 300]))
def test_triples_prove_what_pairs_prove(seed, count, objective, plane_cells):
    sequences = relatives(Random(seed), count, {3: 60, 4: 25, 5: 12, 6: 7}[count], 0.8)
    expected = align(sequences, **objective, projections="pairs")
    with pytest.MonkeyPatch.context() as patch:
        # Go straight to the triples, from a poor alignment, and at times in cramped regions.
        patch.setattr(solver, "_PAIR_START", -(10**9))
        patch.setattr(solver, "_PAIR_PACE", 0)
        patch.setattr(solver, "_PLANE_CELLS", plane_cells)
        result = align(sequences, **objective)
    check_valid(result, sequences, objective)
    assert (result.score, result.exact) == (expected.score, True)


def test_the_bound_spares_most_of_the_nodes_of_uniform_cost_search():
    rows = align(relatives(Random(0), 3, 40, 0.8), gap_open=0, gap_extend=6).rows
    guided, blind = (
        align(rows, gap_open=0, gap_extend=6, projections=name) for name in ("pairs", "none")
    )
    lattice = math.prod(len(row.replace("-", "")) + 1 for row in rows)
    assert 0 < 20 * guided.last_sweep_nodes < blind.last_sweep_nodes < lattice
    assert blind.last_sweep_nodes <= blind.nodes


def test_twelve_sequences():
    sequences = relatives(Random(1), 12, 30, 0.1)
    result = align(sequences)
    check_valid(result, sequences, result.scoring)
    assert result.exact
    assert align(sequences[::-1]).score == result.score


def test_a_gap_that_is_interrupted_by_gap_against_gap_opens_again():
    rows = ["AWWWA", "AW-WA", "A---A"]
    matches = 6 * 4 + 2 * 11
    assert score_alignment(rows, gap_open=10, gap_extend=0) == matches - 10 - 10 - 2 * 10


def test_published_optima(corpora):
    with (corpora / "reference/pastar.tsv").open() as stream:
        solved = [row for row in csv.DictReader(stream, delimiter="\t") if row["score"] != "-"]
    assert len(solved) == 44
    for row in solved:
        result = align(
            corpora / f"data/balibase2/{row['family']}.fasta",
            matrix=corpora / "reference/pastar.matrix",
            gap_open=0,
            gap_extend=30,
            gap_gap=30,
        )
        assert (result.score, result.exact) == (int(row["score"]), True), row["family"]
