"""Conditional maximum-entropy training (Chiang 2003) on the derivation forests of the grammar.

The loss of a sentence is log Z - score(gold). Its whole forest is far too large, so Z is summed
over the gold derivation and the edges that A* cannot rule out to within a margin of the best.
Forests are built anew under the current weights, so they hold the mistakes still being made.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import SCALE
from factored_astar._kernels.jit import kernel
from factored_astar._kernels.vectors import trailing_zeros
from factored_astar._progress import progress_bar
from factored_astar.forest import Forest
from factored_astar.lcfrs.parser.bounds import END, ROLES, SPLIT, START, WIDTH, SearchScores
from factored_astar.lcfrs.parser.extents import masks_of
from factored_astar.lcfrs.parser.features import (
    Features,
    add_gradient,
    anchored_scores,
    boundary_cues,
    row_count,
    table_rows,
)
from factored_astar.lcfrs.parser.markovise import RuleUse
from factored_astar.lcfrs.parser.projection import ContextFreeProjection
from factored_astar.lcfrs.parser.rules import NONE, RuleSet, RuleTable, group
from factored_astar.lcfrs.parser.search import SentenceSearcher
from factored_astar.lcfrs.tree import DiscontinuousTree
from factored_astar.parser.training.sgd.optimiser import Adam, scheduled_rate

# An edge is a row of a rule, the masks of its children, and its own score.
RULE, LEFT, RIGHT, LOCAL = range(4)

_MARGIN = 6 * SCALE
_MAX_POPS = 5_000
_BATCH = 16
_RATE = 0.006
_DECAY = 0.05
_MIN_CUE_COUNT = 3


class GoldDerivation(NamedTuple):
    tokens: Sequence[str]
    tags: Sequence[str]
    gold: np.ndarray  # [edges, 3] RULE, LEFT and RIGHT; the goal's first


def sentence(rules: RuleSet, tree: DiscontinuousTree, edges: Sequence[RuleUse]) -> GoldDerivation:
    gold = [(rules.rule_ids[rule], left, right) for rule, left, right in reversed(edges)]
    return GoldDerivation(tree.tokens, tree.tags, np.array(gold, np.int64))


def train_maxent(
    rules: RuleSet,
    log_probabilities: np.ndarray,
    sentences: Sequence[GoldDerivation],
    epochs: int,
    seed: int,
    progress: bool,
) -> tuple[np.ndarray, Features]:
    """Start from the counted model. Return the rules' weights and the anchored features."""
    projection = ContextFreeProjection(rules)
    base = np.append(log_probabilities, [-np.inf] * (len(rules.rules) - rules.observed))
    features = _observed_features(rules.table, projection, sentences)
    rows = [table_rows(features.cues, tokens, tags) for tokens, tags, _ in sentences]
    weights = np.zeros(len(rules.rules) + len(features.weights), np.float32)
    gradient = np.zeros_like(weights)
    shifts, features.weights = np.split(weights, [len(rules.rules)])
    rule_gradient, feature_gradient = np.split(gradient, [len(rules.rules)])
    optimiser = Adam(weights, _DECAY)

    shuffle = np.random.RandomState(seed).permutation
    order = np.concatenate([shuffle(len(sentences)) for _ in range(epochs)])
    batches = np.array_split(order, -(-len(order) // _BATCH))
    with progress_bar("training", len(order), "sentences", show=progress) as bar:
        for done, batch in enumerate(batches):
            static = projection.static_scores(base + shifts)
            gradient[:] = 0
            for number in batch:
                _, tags, gold = sentences[number]
                anchored = anchored_scores(
                    features.columns, features.weights, projection.family, rows[number]
                )
                scores = SearchScores(*static, anchored, rules.leaves(tags))
                at_rules, gradients = sentence_gradients(rules, projection, scores, gold)
                rule_gradient += at_rules
                add_gradient(features.columns, rows[number], gradients, feature_gradient)
            optimiser.step(gradient, scheduled_rate(_RATE, (done + 0.5) / len(batches)))
            bar.update(len(batch))
    return log_probabilities + shifts[: rules.observed], features


def sentence_gradients(
    rules: RuleSet,
    projection: ContextFreeProjection,
    scores: SearchScores,
    gold: np.ndarray,
    margin: int = _MARGIN,
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient of one sentence's loss with respect to its rule scores and anchored scores."""
    owner, roles, positions, shapes = _cells(rules.table, projection.steps.piece_shapes, gold)
    local = scores.rules[gold[:, RULE]].astype(np.int64)
    np.add.at(local, owner, scores.anchored[roles, shapes, positions])
    floor = int(local.sum()) - margin
    reach = (
        SentenceSearcher(rules.table, projection.steps, scores).run(_MAX_POPS, margin, floor).reach
    )
    masks = masks_of(np.where(reach.children == NONE, 0, reach.extents[reach.children]))
    found = np.column_stack([reach.rules, masks, reach.scores])
    edges = np.concatenate([np.column_stack([gold, local]), found])
    uses = _forest(rules, edges).marginals()
    uses[: len(gold)] -= 1
    # Adam would scale the gradients of very improbable edges up to a full step.
    kept = np.abs(uses) > np.exp(-margin / SCALE - 1)
    edges, uses = edges[kept], uses[kept].astype(np.float32)

    owner, roles, positions, shapes = _cells(rules.table, projection.steps.piece_shapes, edges)
    gradients = np.zeros(
        (len(ROLES), scores.anchored.shape[2], projection.family.max() + 1), np.float32
    )
    for columns in (shapes, projection.family[shapes]):
        np.add.at(gradients, (roles, positions, columns), uses[owner])
    return np.bincount(edges[:, RULE], uses, len(rules.rules)), gradients


def _forest(rules: RuleSet, edges: np.ndarray) -> Forest:
    """The forest of `edges`, of which the first builds the goal. A repeated edge is left unused."""
    rule, left, right, table = edges[:, RULE], edges[:, LEFT], edges[:, RIGHT], rules.table
    symbols = np.stack([table.parent[rule], table.left[rule], table.right[rule]])
    masks = _numbered(np.stack([left | right, left, right]))
    nodes = _numbered(masks * (len(rules.symbols) + 1) + symbols)
    _, firsts = np.unique((rule * nodes.size + nodes[1]) * nodes.size + nodes[2], return_index=True)
    base = np.full(len(edges), -np.inf)
    base[firsts] = edges[firsts, LOCAL] / SCALE
    is_leaf = np.zeros(len(rules.symbols) + 1, bool)
    is_leaf[[*rules.tag_ids.values(), NONE]] = True
    children = np.where(is_leaf[symbols[1:]], NONE, nodes[1:])
    return Forest(nodes[0], children.T, root=nodes[0, 0], base_scores=base)


def _numbered(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1].reshape(values.shape)


def _observed_features(
    table: RuleTable, projection: ContextFreeProjection, sentences: Sequence[GoldDerivation]
) -> Features:
    """The features of the gold derivations whose cues are not rare, all weighing nothing."""
    counts = Counter(
        cue for tokens, tags, _ in sentences for row in boundary_cues(tokens, tags) for cue in row
    )
    frequent = [cue for cue, count in counts.items() if count >= _MIN_CUE_COUNT]
    cues = {cue: number for number, cue in enumerate(frequent)}
    width = int(projection.family.max()) + 1
    pairs = []
    for tokens, tags, gold in sentences:
        _, roles, positions, shapes = _cells(table, projection.steps.piece_shapes, gold)
        rows = table_rows(cues, tokens, tags)[roles, positions].astype(np.int64)
        for columns in (shapes, projection.family[shapes]):
            pairs.append((rows * width + columns[:, None])[rows != NONE])
    rows, columns = np.divmod(np.unique(np.concatenate(pairs)), width)
    return Features(cues, group(rows, row_count(cues), columns), np.zeros(len(rows), np.float32))


@kernel
def _cells(table: RuleTable, shapes: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """[4, cells] The edge, role, position and shape of each anchored score that `edges` add up."""
    cells = np.empty((4, len(edges) * shapes.shape[1] * 4), np.int64)
    count = 0
    for edge in range(len(edges)):
        rule, left, right = edges[edge, RULE], edges[edge, LEFT], edges[edge, RIGHT]
        rest, start = left | right, 0
        for piece in range(table.pieces[rule]):
            split = trailing_zeros(rest)
            if not table.joined[rule, piece]:
                start = split
            own = right if table.from_right[rule, piece] else left
            end = split + trailing_zeros(~(own >> split))
            rest &= -1 << end
            if shapes[rule, piece] != NONE:
                for role, position in (
                    (START, start),
                    (SPLIT, split),
                    (END, end),
                    (WIDTH, end - start),
                ):
                    cells[0, count], cells[1, count] = edge, role
                    cells[2, count], cells[3, count] = position, shapes[rule, piece]
                    count += 1
    return cells[:, :count]
