"""There is always an answer, or a quick refusal that names the limit."""

import itertools
import math
import re
import tracemalloc
import warnings
from dataclasses import replace
from random import Random

import pytest

from factored_astar import InputError, InputWarning, LimitError, align
from factored_astar.alignment import budget, options, plan
from factored_astar.alignment.formats.reading import gather
from factored_astar.alignment.plan import Planner
from factored_astar.alignment.request import Request
from tests.alignment.twin import bare, check_valid, evolved, relatives


@pytest.mark.parametrize("gaps", [{}, {"gap_open": 0, "gap_extend": 4, "gap_gap": 4}])
def test_stopping_at_any_moment_gives_an_alignment_and_a_true_bound(monkeypatch, gaps):
    sequences = relatives(Random(5), 5, 45, 0.9)
    best = align(sequences, **gaps)
    monkeypatch.setattr(budget, "_GRACE", 0)
    results = []
    for ticks in (int(1.6**power) for power in itertools.count()):
        monkeypatch.setattr("time.monotonic", itertools.count().__next__)
        results.append(result := align(sequences, **gaps, time_limit=ticks))
        check_valid(result, sequences, result.scoring)
        assert result.score <= best.score <= result.bound
        if result.exact:
            break
        assert result.stopped_by == "time"
    gaps_left = [result.bound - result.score for result in results]
    assert gaps_left == sorted(gaps_left, reverse=True)
    assert len(set(gaps_left)) > 3
    assert results[-1].rows == best.rows


@pytest.mark.parametrize(("count", "length", "memory"), [(7, 60, 2 << 20), (6, 70, 12 << 20)])
@pytest.mark.slow
def test_arrays_keep_within_the_memory_limit(monkeypatch, count, length, memory):
    align(relatives(Random(5), 5, 45, 0.9))  # kernels are loaded outside the measurement
    monkeypatch.setattr(options, "_INTERPRETER_BYTES", 0)
    sequences = relatives(Random(2), count, length, 1)
    tracemalloc.start()
    try:
        result = align(sequences, memory_limit=memory, time_limit=math.inf)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    check_valid(result, sequences, result.scoring)
    assert result.stopped_by == "memory"
    assert peak < 1.1 * memory


def test_an_aligned_input_is_never_made_worse(monkeypatch):
    best = align(relatives(Random(5), 5, 45, 0.9))
    monkeypatch.setattr(budget, "_GRACE", 0)
    assert align(best.rows, time_limit=1e-9).rows == best.rows


def test_too_many_sequences_are_refused_without_reading_them_all(monkeypatch):
    monkeypatch.setattr(options, "MAX_FAMILY", 100)
    with pytest.raises(LimitError, match="limit of 12 sequences"):
        align(itertools.repeat("MKV"))


def test_too_long_sequences_are_refused():
    with pytest.raises(LimitError, match="seq2 is longer than the limit of 20,000 residues"):
        align(["MKV", "M" * 20_001])
    with pytest.raises(LimitError, match="memory limit of 1G"):
        align(["M" * 15_000] * 2, memory_limit="1G", objective="sum-of-pairs")


def test_scores_that_could_overflow_are_refused():
    with pytest.raises(LimitError, match="limit"):
        align(["MKV" * 100] * 2, gap_open=10**6)
    with pytest.raises(LimitError, match="limit"):
        align(["MKV"] * 2, gap_open=1e300)


def test_costs_too_large_for_triples_are_proved_with_pairs():
    sequences = relatives(Random(1), 4, 30, 0.8)
    result = align(sequences, gap_open=10**6)
    check_valid(result, sequences, result.scoring)
    assert result.exact


@pytest.mark.parametrize(
    ("size", "expected"), [("4G", 4 << 30), ("1.5 gb", 3 << 29), ("500MiB", 500 << 20), (77, 77)]
)
def test_sizes(size, expected):
    assert options.parse_size(size) == expected


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("gap_open", -1),
        ("gap_extend", math.nan),
        ("gap_gap", math.inf),
        ("time_limit", 0),
        ("time_limit", math.nan),
        ("end_gaps", "none"),
        ("alphabet", "klingon"),
        ("projections", "all"),
    ],
)
def test_bad_options_are_named(option, value):
    with pytest.raises(InputError, match=option):
        align(["MKV", "MV"], **{option: value})


@pytest.mark.parametrize("scoring", [{"gap_open": 9}, {"partners": 24}, {"core": 2}])
def test_a_refusal_names_a_memory_limit_that_does(monkeypatch, scoring):
    monkeypatch.setattr(options, "_INTERPRETER_BYTES", 0)
    sequences = bare(evolved(Random(0), 4, 400, 0.05))
    with pytest.raises(LimitError, match="more than the memory limit of 1M") as refusal:
        align(sequences, memory_limit="1M", **scoring)
    enough = re.search(r"a limit of (\w+) should do", str(refusal.value))[1]
    assert bare(align(sequences, memory_limit=enough, **scoring).rows) == sequences


def planned(count, length, letter="L", seconds=60, memory=4 << 30, core=None, partners=None):
    family = Request().family(gather(["M" * (letter == "L") + letter * length], 1))
    family = replace(family, units=family.units * count)
    return Planner(family, seconds, memory, partners).choose(core)


def test_a_family_has_a_core_if_it_is_large_or_would_not_keep_to_the_limits():
    assert planned(100, 300).core is planned(12, 16_000, "A").core is None
    assert planned(1000, 300, partners=8).core is planned(9, 300, core=9).core is None
    assert planned(13, 16_000, "A").core < 13
    assert planned(20, 3000, seconds=3).seconds < 3
    assert planned(12, 200_000, "A", memory=400 << 20).memory < 400 << 20
    assert planned(10_000, 100, seconds=3).core < planned(10_000, 100).core


def test_a_late_alignment_is_announced_before_the_work(monkeypatch):
    monkeypatch.setattr(plan, "_SEQUENCE", 10)
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        with pytest.raises(InputWarning, match="will take about 90 seconds"):
            align(["MKVLA"] * 9, core=2)
        assert align(["MKVLA"] * 9, core=2, jobs=2).rows == ["MKVLA"] * 9


def test_added_sequences_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(options, "MAX_FAMILY", 3)
    with pytest.raises(LimitError, match="limit of 3 sequences"):
        align(["MKV"] * 2, add=["MKV"] * 2)
