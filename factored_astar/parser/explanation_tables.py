"""Explanations for people: tables that set two trees' parts side by side, and marks on pictures."""

from collections.abc import Hashable, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from factored_astar.parser.explanation import Differences, Part, lacking, quoted
from factored_astar.parser.result import Parse
from factored_astar.pictures.glyphs import columns, isolated, visible
from factored_astar.pictures.picture import Highlights, Picture, ScoreTable
from factored_astar.treebank.tree import unescape

_TERMINAL_ROWS = 10


class _Change(NamedTuple):
    """What two trees have for one choice, such as a word's head or the rule over a span."""

    lost: Part | None
    gained: Part | None

    @property
    def score(self) -> float:
        return (self.gained.score if self.gained else 0) - (self.lost.score if self.lost else 0)

    @property
    def is_rescored(self) -> bool:
        """Whether it is the same part in both, scored by another parent, tag or distance."""
        lost, gained = ((p.text, p.start, p.end) if p else None for p in self)
        return lost == gained


def in_terminal(parse: Parse, rank: int) -> str:
    """The table of a sentence's `rank`th tree, or nothing if it has none."""
    if not (table := _table(parse, rank, _TERMINAL_ROWS)):
        return ""
    lines, rows = list(map(visible, table.caption)), []
    if table.rows:
        rows = [[isolated(visible(cell)) for cell in row] for row in [table.header, *table.rows]]
    widths = [max(map(columns, column)) for column in zip(*rows, strict=True)]
    for score, *cells in rows:
        padded = (c + " " * (w - columns(c)) for c, w in zip(cells, widths[1:], strict=True))
        lines.append("  ".join(["", score.rjust(widths[0]), *padded]).rstrip())
    return "\n".join(lines) + "\n\n"


def in_pictures(parse: Parse, pictures: Sequence[Picture]) -> list[Picture]:
    """Give each ranked tree its table, and highlight the parts that the tree beside it lacks."""
    marked: list[list[Part]] = [[] for _ in pictures]
    for own, each in zip(marked, parse._ranked(), strict=True):
        for change in _changes(each.differences) if each.differences else ():
            if change.gained and not change.is_rescored:
                own.append(change.gained)
            if change.lost and not change.is_rescored and each is not parse:
                marked[0].append(change.lost)
    return [
        picture._replace(highlights=_highlights(parts, each), table=_table(each, rank))
        for rank, (picture, each, parts) in enumerate(
            zip(pictures, parse._ranked(), marked, strict=True), 1
        )
    ]


def _highlights(parts: Sequence[Part], parse: Parse) -> Highlights:
    return Highlights(
        {(p.start, p.end) for p in parts if p.kind == "rule"},
        {p.start for p in parts if p.kind == "tag"},
        # The arcs of Universal Dependencies are not those that were scored.
        {p._choice[1] for p in parts if p.kind == "arc" and parse.ud is None},
    )


def _table(parse: Parse, rank: int, most_rows: int | None = None) -> ScoreTable | None:
    """A tree's differences or, if there is no tree to compare it with, all its parts."""
    words = list(map(unescape, parse.tokens))
    if (differences := parse.differences) is None:
        if parse.alternatives or not parse.parts:
            return None
        caption = f"The score is {parse.score:.2f}: {_by_projection(parse.parts, ())}."
        rows = [[_number(p.score), p.kind, _cell(p, words)] for p in parse.parts]
        return ScoreTable([caption], ["score", "kind", "part"], rows)

    changes = [change for change in _changes(differences) if change.score]
    rows = [_row(change, words) for change in changes[:most_rows]]
    if rest := changes[len(rows) :]:
        rows.append([_number(sum(change.score for change in rest)), "", f"{len(rest)} more", ""])
    margin, shares = differences.margin, _by_projection(differences.gained, differences.lost)
    if rank > 1:
        lines = [f"Tree {rank} scores {margin:.2f} less than tree 1: {shares}."]
        return ScoreTable(lines, ["change", "kind", "in tree 1", f"in tree {rank}"], rows)
    best = "best tree" if differences.exact else "best tree found"
    lines = [
        f"The brackets cost {margin:.2f}: {shares}.",
        f"The {best} without them: {differences.tree}",
    ]
    if not differences.lost:
        lines = [f"The brackets cost nothing: this is the {best} without them too."]
    return ScoreTable(lines, ["change", "kind", "without the brackets", "with them"], rows)


def _changes(differences: Differences) -> list[_Change]:
    """Pair the parts that make one choice, and then phrases that have only grown or shrunk."""
    lost, gained, changes = differences.lost, differences.gained, []
    for key in (attrgetter("_choice"), partial(_phrase_at, "start"), partial(_phrase_at, "end")):
        rivals = {key(part): part for part in gained}
        pairs = {part: rivals.pop(key(part)) for part in lost if key(part) in rivals}
        changes += [_Change(*pair) for pair in pairs.items()]
        lost, gained = lacking(lost, [*pairs]), lacking(gained, [*pairs.values()])
    changes += [_Change(part, None) for part in lost] + [_Change(None, part) for part in gained]
    return sorted(changes, key=lambda change: -abs(change.score))


def _phrase_at(edge: str, part: Part) -> Hashable:
    """The label and one edge of a rule or a span. Any other part is like no other."""
    label = part.text.partition(" ")[0]
    return (part.kind, label, getattr(part, edge)) if part.kind in ("rule", "span") else part


def _row(change: _Change, words: Sequence[str]) -> list[str]:
    lost, gained = change
    cells = [_cell(part, words) if part else "" for part in change]
    if lost and gained and lost._choice == gained._choice:
        cells[1] = "the same, in another context" if change.is_rescored else gained.text
    return [_number(change.score), next(part.kind for part in change if part), *cells]


def _by_projection(gained: Sequence[Part], lost: Sequence[Part]) -> str:
    shares = {"constituency": 0.0, "dependency": 0.0}
    for sign, parts in ((1, gained), (-1, lost)):
        for part in parts:
            shares[part.projection] += sign * part.score
    return ", ".join(f"{name} {_number(score)}" for name, score in shares.items())


def _cell(part: Part, words: Sequence[str]) -> str:
    """The text of a rule does not say where it is."""
    return (
        f"{part.text} ({quoted(words[part.start : part.end])})"
        if part.kind == "rule"
        else part.text
    )


def _number(score: float) -> str:
    return f"{score:+.2f}"
