"""From the scores of a batch of sentences to their Universal Dependencies."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import SCALE, to_fixed
from factored_astar.encoder.targets import softmax
from factored_astar.ud.annotation import UniversalDependencies, WordColumns
from factored_astar.ud.decoder import arc_marginals, best_heads
from factored_astar.ud.guidelines import GivenTags, Guidelines, RelationScores
from factored_astar.ud.labels import Labels
from factored_astar.ud.tags import TAG_COLUMNS, Tag
from factored_astar.ud.treebank import ROOT_RELATION


class BatchScores(NamedTuple):
    """In nats. Each word of the batch has a row."""

    rows: list[slice]  # [sentence]
    arcs: Callable[[slice], np.ndarray]  # from a sentence's rows to [word, head]
    columns: dict[str, np.ndarray]  # [column][row, class]
    relations: RelationScores  # of arcs between rows


class Batch:
    """It starts from each word's best tag, and each sentence's best tree whether valid or not."""

    def __init__(self, labels: Labels, scores: BatchScores) -> None:
        self._labels, self._scores = labels, scores
        self._relation_names = [*labels.classes["deprels"], ROOT_RELATION]
        self._arcs = _normalised([scores.arcs(rows) for rows in scores.rows])
        starts = np.array([rows.start for rows in scores.rows] + [scores.rows[-1].stop])
        every_row, first_rows = np.arange(starts[-1]), starts[:-1].repeat(np.diff(starts))
        heads = np.concatenate([best_heads(fixed) for _, fixed in self._arcs])
        head_rows = np.where(heads == 0, every_row, first_rows + heads - 1)
        self._heads = head_rows - first_rows  # [row] 0-based, in its sentence
        self._first_heads, self._relation_scores = head_rows, scores.relations(every_row, head_rows)
        self._relations = self._relation_scores.argmax(axis=1)
        self._relations[head_rows == every_row] = len(self._relation_names) - 1
        if guidelines := labels.guidelines:
            self._tags = guidelines.tag_set.best(scores.columns)
            self._tag_names = guidelines.tag_set.tags
            groups = guidelines.constraints.groups[self._tags]
            self._valid = guidelines.constraints.are_valid(
                starts, self._heads, groups, self._relations
            )
        else:  # each column is chosen alone, so each row has a tag of its own
            best = [
                [labels.classes[column][n] for n in scores.columns[column].argmax(axis=1).tolist()]
                for column in TAG_COLUMNS
            ]
            self._tags, self._tag_names = every_row, list(map(Tag, *best))

    def annotate(
        self, sentence: int, words: Sequence[str], given: GivenTags, confidence: bool
    ) -> UniversalDependencies:
        rows, (nats, fixed) = self._scores.rows[sentence], self._arcs[sentence]
        guidelines, is_exact = self._labels.guidelines, True
        if guidelines and not (self._valid[sentence] and self._has_tags(guidelines, rows, given)):
            is_exact = self._search(guidelines, rows, fixed, given)
        chosen = np.arange(len(words)), self._heads[rows]
        heads = [head + 1 if head != word else 0 for word, head in enumerate(chosen[1].tolist())]
        tags = [self._tag_names[number] for number in self._tags[rows].tolist()]
        upos, xpos, feats = map(list, zip(*tags, strict=True))
        deprels = [self._relation_names[number] for number in self._relations[rows].tolist()]
        lemmas = self._labels.lemmatiser.lemmas(
            WordColumns(words, upos, xpos, feats, heads, deprels),
            self._scores.columns["lemmas"][rows],
        )
        score, confidences = int(fixed[chosen].sum()) / SCALE, None
        if confidence:
            relations = np.ones((len(words), len(self._relation_names)), np.float32)
            relations[:, :-1] = softmax(self._score_relations(rows, *chosen))
            labelled = relations[chosen[0], self._relations[rows]]
            confidences = (arc_marginals(nats)[chosen] * labelled).tolist()
        return UniversalDependencies(
            upos, xpos, feats, lemmas, heads, deprels, score, confidences, exact=is_exact
        )

    def _has_tags(self, guidelines: Guidelines, rows: slice, given: GivenTags) -> bool:
        return not given or all(
            self._tag_names[tag].xpos in names or not guidelines.tag_set.named(names)
            for (names, _), tag in zip(given, self._tags[rows].tolist(), strict=True)
        )

    def _search(
        self, guidelines: Guidelines, rows: slice, arcs: np.ndarray, given: GivenTags
    ) -> bool:
        """Put the best valid tree in the sentence's rows, and say whether that is proved."""
        tag_scores = guidelines.tag_set.scores(self._scores.columns, rows)
        relation_scores = partial(self._score_relations, rows)
        tree, tags, is_exact = guidelines.best_tree(arcs, tag_scores, relation_scores, given)
        self._heads[rows], self._relations[rows] = tree.heads, tree.relations
        self._tags[rows] = tags
        return is_exact

    def _score_relations(self, rows: slice, words: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """Of some arcs of a sentence. Those of the unconstrained tree are known already."""
        words, heads = rows.start + words, rows.start + heads
        if (self._first_heads[words] == heads).all():
            return self._relation_scores[words]
        return self._scores.relations(words, heads)


def _normalised(tables: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each table less its rows' best scores, and its rows' log probabilities in fixed point.

    They are worked on end to end, as on a small table numpy spends its time in being called.
    """
    lengths = [len(table) for table in tables]
    widths = np.repeat(lengths, lengths)

    def split(flat: np.ndarray) -> list[np.ndarray]:
        bounds = pairwise(accumulate((length**2 for length in lengths), initial=0))
        return [flat[a:b].reshape(n, n) for (a, b), n in zip(bounds, lengths, strict=True)]

    nats = np.concatenate(tables, axis=None)
    nats -= np.maximum.reduceat(nats, widths.cumsum() - widths).repeat(widths)
    sums = np.concatenate([table.sum(axis=1) for table in split(np.exp(nats))])
    fixed = to_fixed(nats - np.log(sums).repeat(widths))
    return list(zip(split(nats), split(fixed), strict=True))
