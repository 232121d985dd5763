"""The parser as a function of a batch of sentences."""

from dataclasses import dataclass

from factored_astar._batch.task import Task
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.options import Options
from factored_astar.parser.result import Parse, TreeScore
from factored_astar.parser.sentence import Sentence
from factored_astar.treebank.tree import ROOT, UNLABELLED, Tree, escape


@dataclass(frozen=True)
class Parsing(Task[Sentence, Parse]):
    model: ParserModel
    options: Options

    def run(self, batch: list[Sentence]) -> list[Parse]:
        return [self.model.engine.parse(sentence, self.options) for sentence in batch]

    def stand_in(self, item: Sentence, cause: str) -> Parse:
        """A flat tree, headed by its first word."""
        tokens = list(item.tokens)
        tags = item.tags or [None] * len(tokens)
        leaves = [Tree(escape(t or UNLABELLED), word=w) for w, t in zip(tokens, tags, strict=True)]
        return Parse(
            tokens=tokens,
            heads=[min(place, 1) for place in range(len(tokens))],
            scores=TreeScore(0.0, 0.0, 0.0),
            reason="failed",
            offsets=None if item.offsets is None else list(item.offsets),
            _tree=Tree(ROOT, [Tree(UNLABELLED, leaves)] if leaves else []),
        )

    def tokens(self, item: Sentence) -> int:
        return len(item.tokens)

    def warm_up(self) -> None:
        self.run([Sentence(["a", "b"])])
