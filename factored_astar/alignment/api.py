"""`align` and `score_alignment`. Heavy imports wait for a call, and count towards its time."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from factored_astar._files import StrPath, atomic_write, check_writable
from factored_astar._progress import progress_bar
from factored_astar.alignment import options
from factored_astar.alignment.formats.newick import newick
from factored_astar.alignment.formats.reading import gather, within_limits
from factored_astar.alignment.options import ACCURACY, SUM_OF_PAIRS
from factored_astar.alignment.request import Request
from factored_astar.alignment.result import Alignment
from factored_astar.alignment.sequences.records import (
    SequenceRecord,
    Sequences,
    check_aligned,
    is_aligned,
)
from factored_astar.errors import InputError, LimitError, warn

if TYPE_CHECKING:
    from factored_astar.alignment.accuracy import Accuracy
    from factored_astar.alignment.budget import Budget, Search
    from factored_astar.alignment.merging import SampledMerge
    from factored_astar.alignment.outcome import Aligned
    from factored_astar.alignment.placement.rounds import Placement
    from factored_astar.alignment.sequences.family import Family
    from factored_astar.alignment.sum_of_pairs.objective import SumOfPairs


def align(
    sequences: Sequences,
    *,
    objective: str | None = None,
    alphabet: str = "auto",
    add: Sequences | None = None,
    keep_length: bool = False,
    merge: Sequences | None = None,
    trim: float | None = None,
    tree: StrPath | None = None,
    codons: bool = False,
    genetic_code: int = 1,
    adjust_direction: bool = False,
    effort: str = "prove",
    partners: int | None = None,
    core: int | None = None,
    matrix: StrPath | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap_gap: float = 0,
    end_gaps: str = "full",
    projections: str = "triples",
    time_limit: float = options.TIME_LIMIT,
    memory_limit: int | str = options.MEMORY_LIMIT,
    jobs: int = 1,
    progress: bool = False,
) -> Alignment:
    """Return the alignment with the highest score, or at a limit the best found.

    `sequences` are strings, `Seq`s or `SeqRecord`s, a mapping from names to those, or the path of
    a file. If they are aligned already, the result scores at least as much as they do.

    The objective "accuracy" is the expected number of rightly aligned pairs of residues. `effort`
    may stop the search at the "draft", or once it is through with "refine". In a large family,
    `core` sequences are aligned with each other and the rest are placed on them.

    With `add` or `merge`, `sequences` are an alignment that is kept as it is, and so is `merge`.
    `keep_length` drops the added residues that would need new columns. `trim` drops the columns
    of a lower confidence. The guide tree is written to the file `tree`, in Newick format.

    "sum-of-pairs" is the default for up to 12 sequences. `matrix` is a name or a file. A gap of
    length L costs `gap_open + L * gap_extend`, and two gaps in one column `gap_gap`. At either end
    a gap pays in "full", only to "extend", or is "free".

    `time_limit` is in seconds and `memory_limit` in bytes or like "500M". docs/alignment.md has
    the details.

    >>> align(["MKVLA", "MKLA", "MVLA"], objective="accuracy").exact
    True
    """
    request = Request(
        objective=objective,
        alphabet=alphabet,
        matrix=matrix,
        gap_open=gap_open,
        gap_extend=gap_extend,
        gap_gap=gap_gap,
        end_gaps=end_gaps,
        projections=projections,
        codons=codons,
        genetic_code=genetic_code,
        adjust_direction=adjust_direction,
        add=add is not None,
        keep_length=keep_length,
        merge=merge is not None,
        trim=trim,
        tree=tree is not None,
        effort=effort,
        partners=partners,
        core=core,
    )
    if not time_limit > 0:
        raise InputError(f"time_limit must be more than 0 seconds, not {time_limit}")
    if jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    memory = options.search_memory(options.parse_size(memory_limit))
    most = options.MAX_SEQUENCES if request.stated == SUM_OF_PAIRS else options.MAX_FAMILY
    if tree is not None:
        check_writable(tree)
    records, kept = _with_additions(gather(sequences, most), add, merge)
    deadline = time.monotonic() + time_limit
    objective = request.objective_for(records, memory)
    family = request.family(records, kept=kept, aligned=len(records) if request.merge else kept)

    from numba.core.event import install_listener

    from factored_astar.alignment.budget import Budget

    budget = Budget(deadline, memory)
    with install_listener("numba:compile", budget.compiling), _within(memory_limit, family):
        goal: Accuracy | Placement | SampledMerge | SumOfPairs
        if objective == ACCURACY:
            goal, way = _accuracy(family, request, time_limit, memory, jobs, progress), effort
            if tree is not None:
                with atomic_write(tree) as stream:
                    text = newick(goal.joins(), [record.id for record in family.records])
                    stream.write(text.encode("utf-8", "replace"))
        else:
            goal, way = request.sum_of_pairs(family), projections
            request.check_tables_fit(family, memory, memory_limit)
        with _showing_gap(budget, goal.points, progress):
            found = goal.solve(budget, way)
    rows = family.rows(found.present, found.retained)
    best = Alignment(
        ids=[record.id for record in family.records],
        rows=rows,
        score=goal.points(found.score),
        bound=goal.points(found.bound),
        exact=found.stopped_by is None,
        nodes=found.nodes,
        last_sweep_nodes=found.last_sweep_nodes,
        stopped_by=found.stopped_by,
        scoring=goal.as_options(),
        descriptions=[record.description for record in family.records],
        objective=objective,
        dropped_residues=_count_dropped(family.records, rows) if keep_length else None,
        **_confidence(family, found),
    )
    if trim is None:
        return best

    from factored_astar.alignment.trimming import trimmed

    return trimmed(best, trim, records[0].source)


def score_alignment(
    rows: Sequences,
    *,
    objective: str | None = None,
    alphabet: str = "auto",
    codons: bool = False,
    genetic_code: int = 1,
    partners: int | None = None,
    core: int | None = None,
    matrix: StrPath | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap_gap: float = 0,
    end_gaps: str = "full",
) -> float:
    """Return the score that `align` would give these rows. Columns of only gaps are left out.

    The default objective is sum-of-pairs, however many rows there are.
    """
    from factored_astar.alignment.sequences.family import pattern

    request = Request(
        objective=objective,
        alphabet=alphabet,
        matrix=matrix,
        gap_open=gap_open,
        gap_extend=gap_extend,
        gap_gap=gap_gap,
        end_gaps=end_gaps,
        codons=codons,
        genetic_code=genetic_code,
        partners=partners,
        core=core,
    )
    by_accuracy = request.stated == ACCURACY
    records = gather(rows, options.MAX_FAMILY if by_accuracy else options.MAX_SCORED_SEQUENCES)
    check_aligned(records)
    family = request.family(records, aligned=len(records))
    if not by_accuracy:
        goal = request.sum_of_pairs(family)
        return goal.points(goal.score(pattern(family.units)))
    memory = options.search_memory(options.parse_size(options.MEMORY_LIMIT))
    with _within(options.MEMORY_LIMIT, family):
        accuracy = _accuracy(family, request, options.TIME_LIMIT, memory, 1, False)
    return accuracy.points(accuracy.given_score)  # type: ignore[union-attr]  # nothing is merged


def _with_additions(
    records: list[SequenceRecord], add: Sequences | None, merge: Sequences | None
) -> tuple[list[SequenceRecord], int]:
    """Return all the records, and how many of them are an alignment to keep."""
    if (more := merge if add is None else add) is None:
        return records, 0
    check_aligned(records)
    others = gather(more, options.MAX_FAMILY, len(records) + 1)
    if merge is not None:
        check_aligned(others)
    elif len(others) > 1 and is_aligned(others) and any(x.row != x.residues for x in others):
        cause = "these sequences are aligned, but --add drops their gaps"
        warn(f"{cause}; --merge would keep their columns", others[0].source)
    return within_limits(records + others, options.MAX_FAMILY), len(records)


def _confidence(family: "Family", found: "Aligned") -> dict[str, Any]:
    """Return those fields of an `Alignment`, and name any sequence that seems unrelated."""
    from factored_astar.alignment.confidence import warn_of_unrelated

    if found.confidence is None or found.row_confidence is None:
        return {}
    warn_of_unrelated(family.records, found.row_confidence)
    return {
        "confidence": found.confidence.repeat(family.unit_width).round(2).tolist(),
        "row_confidence": found.row_confidence.round(2).tolist(),
    }


def _count_dropped(records: list[SequenceRecord], rows: list[str]) -> list[int]:
    """Return how many residues each row lacks, and warn of each row that lacks any."""
    counts = []
    for record, row in zip(records, rows, strict=True):
        counts.append(count := len(record.residues) - len(row) + row.count("-"))
        if count:
            cause = f"dropped {count:,} inserted residue{'s' * (count > 1)} from {record.id}"
            warn(f"{cause}, to keep the length", record.source, record.line)
    return counts


def _accuracy(
    family: "Family", request: Request, seconds: float, memory: int, jobs: int, show: bool
) -> "Accuracy | Placement | SampledMerge":
    """Plan the comparisons, say at once if they will be late or cannot fit, and make them."""
    from factored_astar.alignment.accuracy import Accuracy, check_family
    from factored_astar.alignment.budget import DoesNotFit
    from factored_astar.alignment.plan import Planner
    from factored_astar.alignment.posteriors.family_posteriors import Resources

    check_family(family)
    planner = Planner(family, seconds, memory, request.partners)
    plan = planner.choose(request.core)
    with progress_bar("comparing", 100, "%", show=show) as bar:
        workers = Resources(jobs, memory, lambda part: bar.update(int(100 * part) - bar.n))
        if plan.core is None:
            _warn_if_late(plan.seconds / jobs, seconds, family)
            try:
                return Accuracy(family, plan.partners, workers)
            except DoesNotFit:
                if request.partners or request.core:
                    raise
            plan = planner.with_core()

        from factored_astar.alignment.merging import SampledMerge
        from factored_astar.alignment.placement.rounds import Placement

        if plan.memory > memory:
            raise DoesNotFit(plan.memory)
        workers.jobs = min(jobs, 1 + (memory - plan.memory) // plan.thread_memory)
        _warn_if_late(plan.seconds / workers.jobs, seconds, family)
        return (SampledMerge if family.merging else Placement)(family, plan, workers)


def _warn_if_late(estimate: float, limit: float, family: "Family") -> None:
    if estimate > limit + 1:
        cause = f"a first alignment will take about {estimate:,.0f} seconds, past the time limit"
        warn(cause, family.records[0].source)


@contextmanager
def _within(memory_limit: int | str, family: "Family") -> Iterator[None]:
    from factored_astar.alignment.budget import DoesNotFit

    try:
        yield
    except DoesNotFit as error:
        remedy = options.larger_limit(error.args[0], memory_limit)
        raise LimitError(
            f"aligning these sequences needs {remedy}", family.records[0].source
        ) from None


@contextmanager
def _showing_gap(budget: "Budget", points: Callable[[int], float], show: bool) -> Iterator[None]:
    with progress_bar("aligning", None, "nodes", show=show) as bar:

        def show_gap(search: "Search") -> None:
            score, bound = search.score, search.bound
            text = f"score {points(score)}, bound {points(bound)}, gap {points(bound - score)}"
            bar.set_postfix_str(text, refresh=False)
            bar.update(search.nodes - bar.n)

        if not bar.disable:
            bar.miniters, budget.on_tick = 0, show_gap
        yield
