"""Whether a saved grammar can derive a binarised tree. A model file does not name its states."""

from collections import defaultdict

from factored_astar.pcfg.grammar import NO_ANCHOR, PhraseGrammar
from factored_astar.treebank.binarise import BinarisedTree, Kind, StateRule

# A unary chain, or the label of an unfinished phrase.
AnchorKey = tuple[str, ...] | str


def anchor_key(rule: StateRule) -> AnchorKey | None:
    if rule.right is None:
        return rule.chain
    return rule.parent.label if rule.parent.kind == Kind.PART else None


class Recogniser:
    """Follows a tree's steps, keeping for each span the states that the grammar could be in."""

    def __init__(self, grammar: PhraseGrammar) -> None:
        self._tags = {tag: state for state, tag in enumerate(grammar.tags)}
        keys: dict[int, AnchorKey | None] = dict(enumerate([*grammar.chains, *grammar.parts]))
        keys[NO_ANCHOR], rules = None, grammar.rules
        self._root = rules.root
        self._parents: dict[tuple[int, int, bool, AnchorKey | None], list[int]] = defaultdict(list)
        columns = rules.parent, rules.left, rules.right, rules.head_is_left, rules.anchor
        for parent, left, right, head_is_left, anchor in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            self._parents[left, right, bool(head_is_left), keys[anchor]].append(parent)

    def derives(self, tree: BinarisedTree) -> bool:
        states = {(n, n + 1): {self._tags.get(tag.label, -1)} for n, tag in enumerate(tree.tags)}
        for rule, start, split, end, *_ in tree.steps:
            rights, key = states[split, end] if rule.right else {-1}, anchor_key(rule)
            states[start, end] = {
                parent
                for left in states[start, split]
                for right in rights
                for parent in self._parents.get((left, right, rule.head_is_left, key), ())
            }
        return self._root in states[0, len(tree.words)]
