"""Random small models, and every one of their derivations by brute force."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar.dependency.viterbi import DependencyScores
from factored_astar.parser.search.scores import NO_SHORTFALLS, SentenceScores, Shortfalls
from factored_astar.pcfg.grammar import PhraseScores, build_grammar, span_cell
from factored_astar.treebank.binarise import WORD_TOP, Kind, State, StateRule

seeds = st.integers(0, 2**32 - 1)

TAGS = [State(Kind.TAG, "a"), State(Kind.TAG, "b", "1"), State(Kind.TAG, "b", "2")]
ROOT = State(Kind.TOP, "ROOT")
PHRASES = [State(Kind.TOP, "P"), State(Kind.TOP, "Q")]
WORD = State(Kind.TOP, "w", "", WORD_TOP)
WHOLES = [State(Kind.WHOLE, "P"), State(Kind.WHOLE, "Q")]
PART = State(Kind.PART, "P")


def random_grammar(random, binary_rules=7):
    """It derives every sentence."""

    def pick(options):
        return options[random.integers(len(options))]

    rules = [StateRule(WORD, tag) for tag in TAGS]
    rules += [
        StateRule(top, whole, chain=(top.label,))
        for top, whole in zip(PHRASES, WHOLES, strict=True)
    ]
    rules += [StateRule(ROOT, whole, chain=(whole.label,)) for whole in WHOLES]
    rules += [StateRule(PHRASES[0], pick(TAGS), chain=("P",))]
    rules += [StateRule(ROOT, tag, chain=("Q",)) for tag in TAGS]
    rules += [
        StateRule(WHOLES[0], WORD, right, pick([True, False])) for right in (WORD, PHRASES[0])
    ]
    rules += [StateRule(PHRASES[1], WHOLES[0], chain=("Q", "P")), StateRule(PART, WORD, WORD, True)]
    for _ in range(binary_rules):
        parent, dependent = pick([*WHOLES, PART]), pick([*PHRASES, WORD, WORD])
        head = pick([*PHRASES, WORD, WORD, PART])
        on_left = bool(random.integers(2))
        rules.append(
            StateRule(parent, *((head, dependent) if on_left else (dependent, head)), on_left)
        )
    return build_grammar(rules)[0]


def random_scores(random, grammar, length, joint=False):
    """Of both signs; sometimes from so few values that ties abound."""
    spread, unit = [(3000, 1), (2, 1024)][random.integers(2)]

    def table(*shape):
        return (unit * random.integers(-spread, spread // 2 + 1, shape)).astype(np.int32)

    tags = table(length, len(grammar.tags))
    ruled_out = random.random(tags.shape) < 0.6
    ruled_out[np.arange(length), random.integers(len(grammar.tags), size=length)] = False
    tags[ruled_out] = IMPOSSIBLE
    anchors = table(*grammar.blank_anchors(length).shape)
    rule_count, heads = len(grammar.rules.parent), 2 * length
    dependencies = random_dependencies(random, [2] * length, table)
    head_of = (2 * np.arange(length)[:, None] + [tag == "b" for tag in grammar.tags]).astype(
        np.int32
    )
    shortfalls = NO_SHORTFALLS
    if joint:
        context = random.integers(0, 2, rule_count).astype(np.int32)
        shortfalls = Shortfalls(
            -abs(table(rule_count, heads)), -abs(table(2, heads, heads)), context
        )
    return SentenceScores(
        PhraseScores(table(rule_count), tags, anchors), dependencies, head_of, shortfalls
    )


def random_dependencies(random, heads_per_word, table):
    length, heads = len(heads_per_word), sum(heads_per_word)
    return DependencyScores(
        np.repeat(np.arange(length), heads_per_word).astype(np.int32),
        np.cumsum([0, *heads_per_word]).astype(np.int32),
        random.integers(0, 2, (length, length + 1)).astype(np.int32),
        table(2, heads, heads),
        table(heads, length + 1),
        table(heads),
    )


class Enumerated(NamedTuple):
    score: int
    phrase_score: int
    head: int
    text: str
    nodes: frozenset  # of (state, start, end)


def every_derivation(grammar, scores):
    """Straight from the definitions in `PhraseScores`, `DependencyScores` and `Shortfalls`."""
    rules, (phrases, dependencies, head_of, shortfalls) = grammar.rules, scores
    length, joint = len(phrases.tags), len(shortfalls.context) > 0

    def stops(head, start, end):
        return int(dependencies.stop[head, start]) + int(dependencies.stop[head, end])

    @cache
    def derive(state, start, end):
        node = frozenset([(state, start, end)])
        if state < rules.tag_count:
            score = int(phrases.tags[start, state])
            if end > start + 1 or score == IMPOSSIBLE:
                return []
            text = f"({grammar.tags[state]} w{start})"
            return [Enumerated(score, score, head_of[start, state], text, node)]
        found = []
        for rule in np.flatnonzero(rules.parent == state):
            local = int(phrases.rules[rule])
            if rules.anchor[rule] >= 0:
                anchored = int(phrases.anchors[rules.anchor[rule], span_cell(length, start, end)])
                if anchored == IMPOSSIBLE:
                    continue
                local += anchored
            if rules.right[rule] < 0:
                chain = grammar.chains[rules.anchor[rule]]
                for child in derive(rules.left[rule], start, end):
                    text = "".join(f"({label} " for label in chain) + child.text + ")" * len(chain)
                    score = (
                        child.score + local + (shortfalls.rule[rule, child.head] if joint else 0)
                    )
                    found.append(
                        Enumerated(
                            score, child.phrase_score + local, child.head, text, child.nodes | node
                        )
                    )
                continue
            for split in range(start + 1, end):
                lefts, rights = (
                    derive(rules.left[rule], start, split),
                    derive(rules.right[rule], split, end),
                )
                for left, right in product(lefts, rights):
                    head, other, span = left.head, right.head, (split, end)
                    if not rules.head_is_left[rule]:
                        head, other, span = right.head, left.head, (start, split)
                    distance = dependencies.distance[dependencies.position[head], split]
                    score = left.score + right.score + local + stops(other, *span)
                    score += dependencies.attach[distance, head, other]
                    if joint:
                        score += shortfalls.rule[rule, head]
                        score += shortfalls.attach[shortfalls.context[rule], head, other]
                    phrase_score = left.phrase_score + right.phrase_score + local
                    nodes = left.nodes | right.nodes | node
                    found.append(
                        Enumerated(score, phrase_score, head, f"{left.text} {right.text}", nodes)
                    )
        return found

    return [
        whole._replace(
            score=int(whole.score + dependencies.root[whole.head] + stops(whole.head, 0, length)),
            text=f"(ROOT {whole.text})",
        )
        for whole in derive(rules.root, 0, length)
    ]


def best_by_tree(derivations):
    best = {}
    for derivation in derivations:
        best[derivation.text] = max(derivation.score, best.get(derivation.text, IMPOSSIBLE))
    return best
