"""Finding a binarised tree's rules in a saved grammar. A model file does not name its states."""

from collections import defaultdict

from factored_astar.parser.equivalents import readings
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
        self._root, self._parents = rules.root, rules.parent.tolist()
        self._rules: dict[tuple[int, int, bool, AnchorKey | None], list[int]] = defaultdict(list)
        columns = rules.left, rules.right, rules.head_is_left, rules.anchor
        for number, (left, right, head_is_left, anchor) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        ):
            self._rules[left, right, bool(head_is_left), keys[anchor]].append(number)

    def rules_of(self, tree: BinarisedTree, retagging: bool = False) -> list[int] | None:
        """The numbers of the rules that derive `tree`, in postorder, or None if none do.

        With `retagging`, a word may have a tag that other treebanks use in place of its own.
        """
        ways: dict[tuple[int, int], dict[int, list[int]]] = {}
        for place, (word, tag) in enumerate(zip(tree.words, tree.tags, strict=True)):
            others = [t for t in readings(word, tag.label) if t != tag.label] if retagging else []
            # Of two ways to one state, the later is kept.
            ways[place, place + 1] = {self._tags.get(t, -1): [] for t in (*others, tag.label)}
        for rule, start, split, end, *_ in tree.steps:
            rights, key = ways[split, end] if rule.right else {-1: []}, anchor_key(rule)
            ways[start, end] = {
                self._parents[number]: [*on_left, *on_right, number]
                for left, on_left in ways[start, split].items()
                for right, on_right in rights.items()
                for number in self._rules.get((left, right, rule.head_is_left, key), ())
            }
        return ways[0, len(tree.words)].get(self._root)
