"""The treebank parser's slow twin: every rule at every split of every set of tokens."""

from functools import cache

from factored_astar.lcfrs.parser.bounds import END, SPLIT, START, WIDTH
from factored_astar.lcfrs.parser.markovise import GOAL, TAG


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


def total(rules, shapes, rule_scores, anchored, tags, combine):
    """`combine` (such as `max`) of the scores of all derivations; None if there are none."""
    by_pattern = {}
    for number, rule in enumerate(rules.rules[: rules.observed]):
        by_pattern.setdefault((rule.parent, rule.pattern), []).append((number, rule))

    @cache
    def splits(mask):
        lefts = [left for left in range(mask + 1) if left & mask == left and left & mask & -mask]
        return [(left, mask ^ left, *pieces(left, mask ^ left, len(tags))) for left in lefts]

    @cache
    def inside(symbol, mask):
        if symbol is None:
            return 0
        if symbol.kind == TAG:
            fits = mask.bit_count() == 1 and symbol.labels[0] == tags[mask.bit_length() - 1]
            return 0 if fits else None
        scores = []
        for left, right, pattern, spans in splits(mask):
            for number, rule in by_pattern.get((symbol, pattern), ()):
                below = inside(rule.left, left), inside(rule.right, right)
                if None not in below:
                    score = rule_scores[number] + sum(below)
                    for shape, (start, split, end) in zip(shapes[number], spans, strict=False):
                        cells = (START, start), (SPLIT, split), (END, end), (WIDTH, end - start)
                        score += sum(anchored[role, shape, at] for role, at in cells if shape >= 0)
                    scores.append(score)
        return combine(scores) if scores else None

    return inside(GOAL, (1 << len(tags)) - 1)
