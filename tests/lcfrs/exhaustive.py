"""The treebank parser's slow twin: every rule at every split of every set of tokens."""

from functools import cache
from itertools import product

from factored_astar.lcfrs.parser.bounds import END, SPLIT, START, WIDTH
from factored_astar.lcfrs.parser.markovise import GOAL, PHRASE, TAG


def pieces(left, right, length):
    """The pattern of two masks, and each piece's component's start, own start and end."""
    owners = ["0" if left >> i & 1 else "1" if right >> i & 1 else "," for i in range(length)]
    pattern, spans = "", []
    for i, (before, owner) in enumerate(zip([",", *owners], owners, strict=False)):
        if owner != "," and owner == before:
            spans[-1][2] += 1
        elif owner != ",":
            pattern += owner if before != "," or not spans else "," + owner
            spans.append([i if before == "," else spans[-1][0], i, i + 1])
    return pattern, spans


class Twin:
    """Takes the search's `SearchScores`, but with unbalanced rules; they need not be integers."""

    def __init__(self, rules, shapes, scores):
        self.shapes, self.scores, self.length = shapes, scores, scores.anchored.shape[2] - 1
        self.leaves = {(rules.symbols[tag], 1 << at): score for at, tag, score in scores.leaves}
        self.by_pattern = {}
        for number, rule in enumerate(rules.rules[: rules.observed]):
            self.by_pattern.setdefault((rule.parent, rule.pattern), []).append((number, rule))
        self.splits = cache(self._splits)

    def _splits(self, mask):
        lefts = [left for left in range(mask + 1) if left & mask == left and left & mask & -mask]
        return [(left, mask ^ left, *pieces(left, mask ^ left, self.length)) for left in lefts]

    def ways(self, symbol, mask):
        """The children of each edge that might build an item, and what is needed to score it."""
        for left, right, pattern, spans in self.splits(mask):
            for number, rule in self.by_pattern.get((symbol, pattern), ()):
                yield [(rule.left, left), (rule.right, right)][: 1 + bool(right)], number, spans

    def local(self, rule, spans):
        scores = self.scores
        score = scores.rules[rule].item()
        for shape, (start, split, end) in zip(self.shapes[rule], spans, strict=False):
            if shape >= 0:
                cells = (START, start), (SPLIT, split), (END, end), (WIDTH, end - start)
                score += sum(scores.anchored[role, shape, at].item() for role, at in cells)
                score += scores.spans[shape, end - start, start].item() if len(scores.spans) else 0
        return score

    def total(self, combine):
        """`combine` (such as `max`) of the scores of all derivations; None if there are none."""

        @cache
        def inside(symbol, mask):
            if symbol.kind == TAG:
                return self.leaves.get((symbol, mask))
            scores = []
            for children, rule, spans in self.ways(symbol, mask):
                if None not in (below := [inside(*child) for child in children]):
                    scores.append(self.local(rule, spans) + sum(below))
            return combine(scores) if scores else None

        return inside(GOAL, (1 << self.length) - 1)

    def tree_scores(self):
        """The best score of each distinct tree, highest first."""

        @cache
        def rows(symbol, mask):
            """The best score of each row of subtrees that the item can stand for."""
            if symbol.kind == TAG:
                score = self.leaves.get((symbol, mask))
                return {} if score is None else {frozenset([(symbol.labels, mask)]): score}
            found = {}
            for children, rule, spans in self.ways(symbol, mask):
                for below in product(*(rows(*child).items() for child in children)):
                    row = frozenset().union(*(row for row, _ in below))
                    for label in reversed(symbol.labels) if symbol.kind == PHRASE else ():
                        row = row if label == "ROOT" else frozenset([(label, row)])
                    score = self.local(rule, spans) + sum(score for _, score in below)
                    found[row] = max(score, found.get(row, score))
            return found

        return sorted(rows(GOAL, (1 << self.length) - 1).values(), reverse=True)
