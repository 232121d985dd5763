"""`align` and `score_alignment`. Heavy imports wait for a call, and count towards its time."""

import time
from typing import TYPE_CHECKING

from factored_astar._files import StrPath
from factored_astar._progress import progress_bar
from factored_astar.alignment import options
from factored_astar.alignment.result import Alignment
from factored_astar.alignment.sequences.records import GAPS, Record, Sequences, gather
from factored_astar.errors import InputError, LimitError

if TYPE_CHECKING:
    import numpy as np

    from factored_astar.alignment.sum_of_pairs.lattice import Lattice
    from factored_astar.alignment.sum_of_pairs.scoring import Scoring


def align(
    sequences: Sequences,
    *,
    alphabet: str = "auto",
    matrix: StrPath | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap_gap: float = 0,
    end_gaps: str = "full",
    time_limit: float = options.TIME_LIMIT,
    memory_limit: int | str = options.MEMORY_LIMIT,
    projections: str = "triples",
    progress: bool = False,
) -> Alignment:
    """Return the alignment with the highest sum-of-pairs score, or at a limit the best found.

    `sequences` are strings, `Seq`s or `SeqRecord`s, a mapping from names to those, or the path of
    a file. If they are aligned already, the result scores at least as much as they do.

    `matrix` is a name or a file. A gap of length L costs `gap_open + L * gap_extend`, and two gaps
    in one column `gap_gap`. At either end a gap pays in "full", only to "extend", or is "free".
    `time_limit` is in seconds and `memory_limit` in bytes or like "500M". `projections` is the
    strongest bound to use: "triples", "pairs" or "none". docs/alignment.md has the details.

    >>> align(["MKVLA", "MKLA", "MVLA"]).exact
    True
    """
    options.check_choice("projections", projections, options.PROJECTIONS)
    if not time_limit > 0:
        raise InputError(f"time_limit must be more than 0 seconds, not {time_limit}")
    memory = options.search_memory(options.parse_size(memory_limit))
    records = gather(sequences, options.MAX_SEQUENCES)
    deadline = time.monotonic() + time_limit
    scoring, lattice = _prepare(
        records, alphabet, matrix, (gap_open, gap_extend, gap_gap), end_gaps
    )

    import numpy as np
    from numba.core.event import install_listener

    from factored_astar.alignment.budget import Budget
    from factored_astar.alignment.search.moves import to_moves, to_pattern
    from factored_astar.alignment.sum_of_pairs.pairs import pair_table_bytes
    from factored_astar.alignment.sum_of_pairs.solver import Solver

    if (needed := pair_table_bytes(lattice)) > memory * 0.9:
        raise LimitError(
            f"sequences this long need {needed / 2**20:,.1f}M for their pairwise tables, which "
            f"does not fit in the memory limit of {memory_limit}",
            records[0].source,
        )
    budget = Budget(deadline, memory)
    solver = Solver(lattice, budget, to_moves(_pattern(records)))
    points = scoring.points
    with (
        progress_bar("aligning", None, "nodes", show=progress) as bar,
        install_listener("numba:compile", budget.compiling),
    ):

        def show_gap() -> None:
            score, bound, gap = map(
                points, (solver.score, solver.bound, solver.bound - solver.score)
            )
            bar.set_postfix_str(f"score {score}, bound {bound}, gap {gap}", refresh=False)
            bar.update(solver.nodes - bar.n)

        if not bar.disable:
            bar.miniters, budget.on_tick = 0, show_gap
        stopped_by = solver.run(projections)

    rows = np.full((len(records), len(solver.moves)), "-")
    rows[to_pattern(solver.moves, len(records)) == 1] = list("".join(r.residues for r in records))
    return Alignment(
        ids=[record.id for record in records],
        rows=["".join(row) for row in rows.tolist()],
        score=points(solver.score),
        bound=points(solver.bound),
        exact=stopped_by is None,
        nodes=solver.nodes,
        last_sweep_nodes=solver.last_sweep_nodes,
        stopped_by=stopped_by,
        scoring=scoring.as_options(),
        descriptions=[record.description for record in records],
    )


def score_alignment(
    rows: Sequences,
    *,
    alphabet: str = "auto",
    matrix: StrPath | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    gap_gap: float = 0,
    end_gaps: str = "full",
) -> float:
    """Return the score that `align` would give these rows. Columns of only gaps are left out."""
    from factored_astar.alignment.sum_of_pairs.lattice import pattern_score

    records = gather(rows, options.MAX_SCORED_SEQUENCES)
    first = records[0]
    for record in records:
        if len(record.row) != len(first.row):
            raise InputError(
                f"not an alignment: {record.id} has {len(record.row)} columns "
                f"and {first.id} has {len(first.row)}",
                record.source,
                record.line,
            )
    scoring, lattice = _prepare(
        records, alphabet, matrix, (gap_open, gap_extend, gap_gap), end_gaps
    )
    return scoring.points(pattern_score(lattice, _pattern(records)))


def _prepare(
    records: list[Record],
    alphabet: str,
    matrix: StrPath | None,
    gaps: tuple[float | None, float | None, float],
    end_gaps: str,
) -> tuple["Scoring", "Lattice"]:
    from factored_astar.alignment.sequences.alphabets import encode
    from factored_astar.alignment.sum_of_pairs.scoring import choose_scoring

    scoring = choose_scoring([r.residues for r in records], alphabet, matrix, gaps, end_gaps)
    return scoring, scoring.lattice([encode(r, scoring.alphabet, scoring.matrix) for r in records])


def _pattern(records: list[Record]) -> "np.ndarray":
    """Return where the residues are: as given if that is an alignment, or else flush left."""
    import numpy as np

    rows = [record.row for record in records]
    if len(set(map(len, rows))) > 1:
        lengths = np.array([len(record.residues) for record in records])
        return (np.arange(lengths.max()) < lengths[:, None]).astype(np.int8)
    letters = np.array([np.frombuffer(row.encode("ascii"), np.uint8) for row in rows])
    present = ~np.isin(letters, list(GAPS.encode()))
    return present[:, present.any(axis=0)].astype(np.int8)
