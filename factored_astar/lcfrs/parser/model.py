"""The treebank parser: training, parsing within budgets, and the model file."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from factored_astar._archive import open_archive, write_archive
from factored_astar._files import StrPath
from factored_astar._kernels.fixed_point import SCALE, to_fixed
from factored_astar.errors import InputError, LimitError
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.parser.bounds import ROLES, Scores
from factored_astar.lcfrs.parser.features import Features, anchored_scores, table_rows
from factored_astar.lcfrs.parser.markovise import (
    PHRASE,
    Markovisation,
    MarkovRule,
    Symbol,
    derivation,
)
from factored_astar.lcfrs.parser.projection import Projection
from factored_astar.lcfrs.parser.rules import NONE, Groups, RuleSet
from factored_astar.lcfrs.parser.search import LOCAL, Outcome, search
from factored_astar.lcfrs.tree import TOP, DiscontinuousTree, TreeBuilder

_KIND, _VERSION = "lcfrs", 1
_GLUE_SCORE = -30.0


@dataclass(frozen=True)
class Parse:
    """A tree and its score in nats. `exact` is true only if no derivation scores higher."""

    tree: DiscontinuousTree
    score: float
    exact: bool
    edges: int  # items taken off the agenda

    @property
    def tokens(self) -> tuple[str, ...]:
        return self.tree.tokens

    @property
    def tags(self) -> tuple[str, ...]:
        return self.tree.tags


class TreebankParser:
    """A parser of tagged sentences into trees with crossing branches. Use `train` or `load`."""

    def __init__(self, rules: RuleSet, weights: np.ndarray, features: Features | None) -> None:
        self._rules, self._weights, self._features = rules, weights, features
        self._projection = Projection(rules)
        glue = len(rules.rules) - rules.observed
        gapped = ["," in rule.pattern for rule in rules.rules[: rules.observed]]
        unglued = np.append(weights, [-np.inf] * glue)
        self._full = self._projection.static_scores(unglued)
        self._unbalanced = to_fixed(unglued), self._full[1]
        # The projection of the rules without gaps is those rules, so their search is immediate.
        self._fallback = self._projection.static_scores(
            np.append(np.where(gapped, -np.inf, weights), [_GLUE_SCORE] * glue)
        )

    @classmethod
    def train(
        cls,
        trees: Iterable[DiscontinuousTree],
        *,
        estimator: str = "loglinear",
        fan_out: int = limits.DEFAULT_FAN_OUT,
        horizontal: int = 1,
        vertical: int = 2,
        epochs: int = limits.DEFAULT_EPOCHS,
        max_length: int = limits.DEFAULT_TRAINING_LENGTH,
        progress: bool = False,
    ) -> "TreebankParser":
        """Read a markovised grammar off `trees`, and estimate its weights.

        Args:
            estimator: "counts" for relative frequencies, "loglinear" for conditional maximum
                entropy with features of the words.
            fan_out: the most components that a phrase may have; 1 gives a context-free grammar.
            horizontal: how many of its latest children a partial phrase remembers.
            vertical: 1 for plain labels, 2 to annotate each with its parent's, and so on.
            epochs: passes of the log-linear estimator over the sentences.
            max_length: longer sentences are counted, but the log-linear estimator skips them.
            progress: show a progress bar on a terminal.
        """
        _check_choice("estimator", estimator, ("counts", "loglinear"))
        _check_range("fan_out", fan_out, 1, limits.MAX_FAN_OUT)
        _check_range("horizontal", horizontal, 0, limits.MAX_MARKOV)
        _check_range("vertical", vertical, 1, limits.MAX_MARKOV)
        _check_range("epochs", epochs, 1, limits.MAX_EPOCHS)
        _check_range("max_length", max_length, 1, limits.MAX_LENGTH)
        options = Markovisation(fan_out, horizontal, vertical)
        counts: Counter[MarkovRule] = Counter()
        short = []
        for tree in trees:
            edges = derivation(tree, options) if tree.tokens else []
            counts.update(edge.rule for edge in edges)
            if estimator == "loglinear" and 0 < len(tree.tokens) <= max_length:
                short.append((tree, edges))
        if not counts:
            raise InputError("there are no trees to train on")
        rules = RuleSet(counts)
        parents = rules.table.parent[: rules.observed]
        weights = np.log(rules.counts / np.bincount(parents, rules.counts)[parents])
        if estimator == "counts":
            return cls(rules, weights, None)
        if not short:
            raise InputError(f"there is no sentence of at most {max_length} tokens to train on")

        from factored_astar.lcfrs.parser.training import sentence, train_maxent

        sentences = [sentence(rules, tree, edges) for tree, edges in short]
        return cls(rules, *train_maxent(rules, weights, sentences, epochs, progress))

    @property
    def tags(self) -> frozenset[str]:
        """The tags of the training trees."""
        return frozenset(self._rules.tag_ids)

    def parse(
        self,
        tokens: Sequence[str],
        tags: Sequence[str],
        *,
        max_edges: int = limits.DEFAULT_EDGES,
        max_length: int = limits.DEFAULT_LENGTH,
        search: str = "astar",
    ) -> Parse:
        """Return the best tree, or else the best available with `exact` false.

        A search that takes `max_edges` items off the agenda, or finds no derivation, falls back on
        the best tree without gaps, or on phrases side by side. A sentence of over `max_length`
        tokens is parsed in pieces, which share the budget. An unknown tag stands for any tag.
        `search="uniform"` does without the bound, for comparison; it needs a counted model.
        """
        if isinstance(tokens, str) or isinstance(tags, str) or len(tokens) != len(tags):
            raise InputError("give a list of tokens, and a list with one tag for each")
        if not all(isinstance(text, str) and text for text in (*tokens, *tags)):
            raise InputError("tokens and tags must be strings, and not empty")
        _check_range("the number of tokens", len(tokens), 0, limits.MAX_TOKENS)
        _check_range("max_edges", max_edges, 1, limits.MAX_EDGES)
        _check_range("max_length", max_length, 1, limits.MAX_LENGTH)
        _check_choice("search", search, ("astar", "uniform"))
        if search == "uniform" and (self._features or self._weights.max() > 0):
            raise InputError("uniform-cost search needs a counted model, with no positive score")

        pieces = -(-len(tokens) // max_length)
        cuts = [len(tokens) * piece // pieces for piece in range(pieces)] + [len(tokens)]
        budget = max_edges // max(pieces, 1)
        found = {
            start: self._search(tokens[start:end], tags[start:end], budget, search == "uniform")
            for start, end in pairwise(cuts)
        }
        as_given = pieces <= 1 and self.tags.issuperset(tags)
        return Parse(
            tree=self._tree(tokens, tags, [(start, part.edges) for start, part in found.items()]),
            score=sum(part.score for part in found.values()) / SCALE,
            exact=as_given and all(part.proved for part in found.values()),
            edges=sum(part.pops for part in found.values()),
        )

    def save(self, path: StrPath) -> None:
        rules, features = self._rules, self._features
        table, observed = rules.table, rules.observed
        header = {
            "symbols": rules.symbols,
            "patterns": [rule.pattern for rule in rules.rules[:observed]],
            "cues": features and list(features.cues),
        }
        arrays = {
            "rules": np.column_stack([table.parent, table.left, table.right])[:observed],
            "counts": rules.counts,
            "rule_weights": self._weights,
        }
        if features:
            first, members = features.columns
            arrays |= {"first": first, "columns": members, "feature_weights": features.weights}
        write_archive(path, _KIND, _VERSION, header, arrays)

    @classmethod
    def load(cls, path: StrPath) -> "TreebankParser":
        with open_archive(path, _KIND, _VERSION) as (header, arrays):
            symbols = [
                Symbol(kind, tuple(map(str, labels)), fan_out, tuple(context))
                for kind, labels, fan_out, context in header["symbols"]
            ]
            numbered = zip(arrays["rules"].tolist(), header["patterns"], strict=True)
            rules = [
                MarkovRule(
                    symbols[parent], symbols[left], None if right == NONE else symbols[right], text
                )
                for (parent, left, right), text in numbered
            ]
            weights, features = arrays["rule_weights"], None
            if header["cues"] is not None:
                features = Features(
                    {cue: number for number, cue in enumerate(header["cues"])},
                    Groups(arrays["first"].astype(np.int32), arrays["columns"].astype(np.int32)),
                    arrays["feature_weights"].astype(np.float32),
                )
            counts = dict(zip(rules, arrays["counts"].tolist(), strict=True))
            if weights.shape != (len(counts),) or not np.isfinite(weights).all():
                raise ValueError("ill-formed rule weights")
            parser = cls(RuleSet(counts), weights, features)
            if features:
                features.check(parser._projection.family)
            return parser

    def _anchored(self, tokens: Sequence[str], tags: Sequence[str]) -> np.ndarray:
        features, family = self._features, self._projection.family
        if features is None:
            return np.zeros((len(ROLES), len(family), len(tokens) + 1), np.int32)
        rows = table_rows(features.cues, tokens, tags)
        return anchored_scores(features.columns, features.weights, family, rows)

    def _search(
        self, tokens: Sequence[str], tags: Sequence[str], max_edges: int, uniform: bool
    ) -> Outcome:
        grammar = self._rules.table, self._projection.steps
        sentence = self._anchored(tokens, tags), self._rules.leaves(tags)
        scores = Scores(*(self._unbalanced if uniform else self._full), *sentence)
        found = search(*grammar, scores, max_edges, uniform=uniform)
        if found.proved:
            return found
        plain = search(*grammar, Scores(*self._fallback, *sentence), limits.MAX_EDGES)
        return max(found, plain, key=lambda x: x.score)._replace(proved=False, pops=found.pops)

    def _tree(
        self, tokens: Sequence[str], tags: Sequence[str], pieces: list[tuple[int, np.ndarray]]
    ) -> DiscontinuousTree:
        """The tree of derivations that lie side by side, each given by its start and edges."""
        builder = TreeBuilder()
        above: dict[int, int] = {}  # the lowest phrase so far over each child's mask
        for start, edges in pieces:
            for number, left, right in edges[:, :LOCAL].tolist():
                symbol = self._rules.rules[number].parent
                parent = above.get((left | right) << start, TOP)
                for label in symbol.labels if symbol.kind == PHRASE else ():
                    parent = builder.phrase(label, parent)
                above[left << start] = above[right << start] = parent
        for position, (token, tag) in enumerate(zip(tokens, tags, strict=True)):
            builder.token(position, token, tag, above[1 << position])
        return builder.build()


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def _check_range(name: str, value: int, lowest: int, highest: int) -> None:
    if not lowest <= value <= highest:
        error = LimitError if value > highest else InputError
        raise error(f"{name} must be from {lowest} to {highest:,}, not {value}")
