"""Examples that teachers label: plain text, and whatever the treebanks' sentences lack."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from factored_astar._files import StrPath
from factored_astar._long_task import LongTask
from factored_astar.encoder.targets import TrainingExample
from factored_astar.errors import warn
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.models.neural.phrases import MAX_TRAINING_LENGTH
from factored_astar.parser.training.labelled_text import LabelledText
from factored_astar.parser.training.sgd.batching import count_tokens
from factored_astar.parser.training.sgd.checkpoint import LABELS_PREFIX, digest
from factored_astar.parser.training.teachers import Teacher, Teachers
from factored_astar.text.decoding import read_lines
from factored_astar.text.spelling import canonical
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.reader import read_each

_MOST_TYPES = 1_000_000


@dataclass
class PlainText:
    """Running text, which is streamed each time that it is needed."""

    paths: Sequence[StrPath]
    tokeniser: Tokeniser

    def sentences(self) -> Iterator[list[str]]:
        return (words for words in self._all() if len(words) <= MAX_TRAINING_LENGTH)

    @cached_property
    def census(self) -> tuple[Counter[str], int]:
        """The counts of all but the rarest words, and the number of tokens."""
        counts, tokens, floor, too_long = Counter[str](), 0, 0, 0
        for words in self._all():
            if len(words) > MAX_TRAINING_LENGTH:
                too_long += 1
                continue
            counts.update(words)
            tokens += len(words)
            while len(counts) > _MOST_TYPES:
                floor += 1
                counts = Counter({word: seen for word, seen in counts.items() if seen > floor})
        if too_long:
            warn(
                f"left out {too_long:,} of the text's sentences: over {MAX_TRAINING_LENGTH} tokens"
            )
        return counts, tokens

    def _all(self) -> Iterator[list[str]]:
        for tokens in read_each(self.paths, lambda f: self.tokeniser.sentences(read_lines(f))):
            yield canonical([token.text for token in tokens])


def consult_teachers(
    members: Sequence[Teacher],
    student: NeuralModel,
    examples: list[TrainingExample],
    text: PlainText,
    fills_treebank: bool,
    folder: Path,
    show_progress: bool,
) -> tuple[list[TrainingExample], LabelledText]:
    """The examples with what they lack filled in, and the text with its labels."""
    teachers = Teachers(members, student)
    phrases, ud = student.phrases, student.ud
    labels = phrases and phrases.export()[0], ud and ud.labels.classes
    weights = [teacher.model.network.weights.flat for teacher in members]
    folder /= LABELS_PREFIX + digest(labels, *weights)

    wanting = {
        tuple(example.words): example
        for example in examples
        if fills_treebank
        and teachers.adds_to(example)
        and len(example.words) <= MAX_TRAINING_LENGTH
    }
    total = text.census[1] + count_tokens(wanting.values())
    filled, labelled = LabelledText(folder / "treebank"), LabelledText(folder / "text")
    with LongTask("labelling", total, show=show_progress) as task:
        filled.label(wanting.values(), teachers, task)
        labelled.label((TrainingExample(words, {}) for words in text.sentences()), teachers, task)
    added = {tuple(words): targets for words, targets in filled.examples()}

    def completed(example: TrainingExample) -> TrainingExample:
        more = added.get(tuple(example.words), {}) if teachers.adds_to(example) else {}
        return TrainingExample(example.words, {**example.targets, **more})

    return list(map(completed, examples)), labelled
