"""What is scored and what counts as equal: disco-dop's parameter files, which extend evalb's."""

import re
from dataclasses import dataclass, field

from factored_astar._files import StrPath
from factored_astar.errors import warn
from factored_astar.evaluation.parameter_file import EVALB_KEYS, NUMBER, read_settings
from factored_astar.lcfrs.tree import DiscontinuousTree, is_punctuation
from factored_astar.text.decoding import source_name
from factored_astar.treebank.tree import ROOT, unescape

_OTHER_MEASURES = {"LA": "leaf ancestors", "TED": "tree-edit distance", "DEP": "dependencies"}
_KEYS = {
    **EVALB_KEYS,  # QUOTE_LABEL has nothing to do, as the gold tree says which words are deleted
    **dict.fromkeys(("DISC_ONLY", "DELETE_ROOT_PRETERMS", *_OTHER_MEASURES), NUMBER),
    "DELETE_WORD": "one word",
}
_CATEGORY = re.compile(r"[-=].*|[^-=]*")
_PUNCTUATION_WORDS = ". , : ; ' ` \" `` '' - ( ) / & $ ! !!! ? ?? ??? .. ... « »"


@dataclass
class Conventions:
    labelled: bool = True
    only_discontinuous: bool = False
    cutoff: int | None = None  # the sentences up to this length get a summary of their own
    deletes_punctuation: bool = False  # in any tag set that `is_punctuation` knows
    deletes_root_words: bool = False  # those that hang from the gold tree's root
    deleted_labels: set[str] = field(default_factory=set)  # a tag goes with its word
    deleted_words: set[str] = field(default_factory=set)
    deleted_for_length: set[str] = field(default_factory=set)
    same_labels: dict[str, str] = field(default_factory=dict)  # to the name of their class
    same_words: dict[str, str] = field(default_factory=dict)

    @classmethod
    def load(cls, path: StrPath | None = None) -> "Conventions":
        """Read a .prm file. The default agrees with disco-dop's proper.prm."""
        if path is None:
            return cls(
                deletes_punctuation=True,
                deleted_labels={"NOPARSE", "TOP", "VROOT", "-NONE-", "LET[]", "let[]"},
                deleted_words=set(_PUNCTUATION_WORDS.split()),
                same_labels={"PRT": "ADVP"},
            )
        conventions, source = cls(), source_name(path)
        for key, values, line in read_settings(path, _KEYS, for_evalb=False):
            conventions._set(key, list(map(unescape, values)), source, line)
        return conventions

    def label(self, written: str) -> str | None:
        """The label that a phrase is scored under, if it is scored."""
        bare = category(written)
        name = self.same_labels.get(bare, bare)
        if bare == ROOT or not self.deleted_labels.isdisjoint((bare, name)):
            return None
        return name if self.labelled else ""

    def word(self, written: str) -> str:
        return self.same_words.get(unescape(written), written)

    def scored_words(self, gold: DiscontinuousTree) -> list[bool]:
        root = len(gold.parents) - 1
        return [
            not (
                unescape(category(tag)) in self.deleted_labels
                or unescape(word) in self.deleted_words
                or (self.deletes_punctuation and is_punctuation(tag))
                or (self.deletes_root_words and parent == root)
            )
            for word, tag, parent in zip(gold.tokens, gold.tags, gold.parents, strict=False)
        ]

    def length(self, gold: DiscontinuousTree) -> int:
        return sum(unescape(category(tag)) not in self.deleted_for_length for tag in gold.tags)

    def _set(self, key: str, values: list[str], source: str, line: int) -> None:
        match key:
            case "LABELED":
                self.labelled = int(values[0]) != 0
            case "DISC_ONLY":
                self.only_discontinuous = int(values[0]) != 0
            case "DELETE_ROOT_PRETERMS":
                self.deletes_root_words = int(values[0]) != 0
            case "CUTOFF_LEN":
                self.cutoff = int(values[0])
            case "DELETE_LABEL":
                self.deleted_labels.add(values[0])
            case "DELETE_WORD":
                self.deleted_words.add(values[0])
            case "DELETE_LABEL_FOR_LENGTH":
                self.deleted_for_length.add(values[0])
            case "EQ_LABEL":
                _equate(self.same_labels, values[0], values[1])
            case "EQ_WORD":
                _equate(self.same_words, values[0], values[1])
        if key in _OTHER_MEASURES and int(values[0]):
            warn(f"there is no score of {_OTHER_MEASURES[key]}; {key} is ignored", source, line)


def category(label: str) -> str:
    """A label or tag without its function or index: `NP` for `NP-SBJ=2`. `-NONE-` is whole."""
    match = _CATEGORY.match(label)
    return match[0] if match else label


def _equate(classes: dict[str, str], first: str, second: str) -> None:
    """Equality is transitive here, as it is not in evalb."""
    kept, merged = classes.setdefault(first, first), classes.setdefault(second, second)
    classes.update({member: kept for member, name in classes.items() if name == merged})
