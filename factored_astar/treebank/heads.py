"""Head rules: which child of a phrase supplies its head word."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from factored_astar._files import StrPath, bundled
from factored_astar.errors import InputError
from factored_astar.text.decoding import read_text, source_name
from factored_astar.treebank.tree import Tree

_ANY_LABEL = "*"
_DIRECTIONS = ("left", "right", "left-any", "right-any")
_INFERRED_CANDIDATES = 12
_MAX_FILE_CHARACTERS = 1_000_000


class _Step(NamedTuple):
    from_left: bool
    groups: list[frozenset[str]]  # tried in turn; the first child found in a group is the head


class HeadRules:
    """A parsed head-rule file. `text` is all that a model needs to keep."""

    def __init__(self, text: str, source: str | None = None) -> None:
        self.text = text
        self._steps: dict[str, list[_Step]] = {}
        self._classes: dict[str, set[str]] = {":punctuation": set(), ":conjunction": set()}
        self._known: dict[tuple[str, ...], int] = {}
        for number, line in enumerate(text.splitlines(), 1):
            label, *fields = line.split() or ["#"]
            if label in self._classes:
                self._classes[label].update(fields)
            elif label in self._steps:
                raise InputError(f"a second head rule for {label}", source, number)
            elif not label.startswith("#"):
                self._steps[label] = _read_steps(fields, source, number)

    @classmethod
    def load(cls, path: StrPath | None = None) -> "HeadRules":
        """Read a head-rule file; by default the English one."""
        path = bundled("grammars/english.heads") if path is None else path
        rules = cls(read_text(path, _MAX_FILE_CHARACTERS), source_name(path))
        if not rules._steps:
            raise InputError("no head rules found", source_name(path))
        return rules

    def covers(self, label: str) -> bool:
        return label in self._steps or _ANY_LABEL in self._steps

    def names(self, label: str) -> bool:
        """Return whether `label` has a rule of its own, or is mentioned in one."""
        return label in self._steps or self.mentions(label)

    def mentions(self, label: str) -> bool:
        """Return whether `label` is named as a possible head or as punctuation."""
        groups = [group for steps in self._steps.values() for s in steps for group in s.groups]
        return any(label in group for group in [*groups, *self._classes.values()])

    def head_child(self, phrase: Tree) -> int:
        """Return the index of the head among the children of `phrase`."""
        key = (phrase.label, *[child.label for child in phrase.children])
        head = self._known.get(key)
        if head is None:
            head = self._known[key] = self._first_conjunct(key[1:], self._search(key[0], key[1:]))
        return head

    def dependencies(self, tree: Tree) -> list[int]:
        """Return the 1-based head of each word, or 0 for the root."""
        heads: list[int] = []

        def head_word(node: Tree, words: list[int]) -> int:
            if node.word is not None:
                heads.append(0)
                return len(heads)
            head = words[self.head_child(node)] if words else 0
            for word in words:
                if word and word != head:
                    heads[word - 1] = head
            return head

        tree.fold(head_word)
        return heads

    def _search(self, label: str, children: Sequence[str]) -> int:
        steps = self._steps.get(label) or self._steps.get(_ANY_LABEL) or [_Step(True, [])]
        for step in steps:
            order = range(len(children))[:: 1 if step.from_left else -1]
            for group in step.groups:
                for index in order:
                    if children[index] in group:
                        return index
        punctuation = self._classes[":punctuation"]
        return next((index for index in order if children[index] not in punctuation), order[0])

    def _first_conjunct(self, children: Sequence[str], head: int) -> int:
        """Move a head that follows a conjunction to the conjunct before it."""
        if head >= 2 and children[head - 1] in self._classes[":conjunction"]:
            for index in range(head - 2, -1, -1):
                if children[index] not in self._classes[":punctuation"]:
                    return index
        return head


def infer_rules(trees: Iterable[Tree], labels: Iterable[str]) -> str:
    """Write head rules for `labels` from the trees alone.

    A head is taken to be a child that the phrase seldom lacks and that seldom occurs elsewhere:
    children are ranked by P(child | phrase) * P(phrase | child). Punctuation is never ranked.
    """
    together: dict[str, Counter[str]] = defaultdict(Counter)
    occurrences: Counter[str] = Counter()
    for tree in trees:
        for node in tree.nodes():
            lexical = {
                child.label
                for child in node.children
                if child.word is None or any(map(str.isalnum, child.word))
            }
            together[node.label].update(lexical)
            occurrences.update(lexical)
    lines = []
    for label in sorted(labels):
        ranked = sorted((-(n**2) / occurrences[c], c) for c, n in together[label].items())
        lines.append(" ".join([label, "left", *[c for _, c in ranked[:_INFERRED_CANDIDATES]]]))
    return "".join(line + "\n" for line in lines)


def _read_steps(fields: list[str], source: str | None, line: int) -> list[_Step]:
    steps = []
    for text in " ".join(fields).split(" ; "):
        direction, *labels = text.split() or [""]
        direction = direction.lower()
        if direction not in _DIRECTIONS:
            expected = ", ".join(_DIRECTIONS)
            raise InputError(f"expected one of {expected}; found {direction!r}", source, line)
        groups = [labels] if direction.endswith("any") else [[label] for label in labels]
        steps.append(_Step(direction.startswith("left"), [frozenset(group) for group in groups]))
    return steps
