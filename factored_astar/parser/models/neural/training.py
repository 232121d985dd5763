"""Training a network on treebanks, and on what teachers make of them and of plain text."""

import hashlib
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from factored_astar._files import StrPath
from factored_astar._long_task import LongTask
from factored_astar.encoder.checkpoint import Checkpoint, train_to_best
from factored_astar.encoder.course import count_tokens, interleaved, shuffled_batches
from factored_astar.encoder.encoder import Encoder, States
from factored_astar.encoder.lessons import Lesson
from factored_astar.encoder.network import Network
from factored_astar.encoder.trainer import Trainer
from factored_astar.errors import warn
from factored_astar.parser.models.neural.labelled import LabelledText
from factored_astar.parser.models.neural.likelihood import Likelihood
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.models.neural.phrases import RULES
from factored_astar.parser.models.neural.recipe import MAX_TRAINING_LENGTH, Recipe
from factored_astar.parser.models.neural.syllabus import Syllabus
from factored_astar.parser.models.neural.teachers import Teacher, Teachers

# The text ends when this share of the passes over the treebank is done, so that gold trees finish.
_TEXT_SHARE = 0.85
_MOST_TEXT_EPOCHS = 2
_FEWEST_BATCHES = 3  # in a pass, or a tiny treebank would get too few steps to be learnt
_RECASINGS = (*[str.lower] * 6, str.upper, str.capitalize)


@dataclass(frozen=True)
class Sources:
    """What there is to learn from besides treebanks."""

    encoder: StrPath | None = None
    teachers: Sequence[Teacher] = ()
    text: Callable[[], Iterable[list[str]]] = list  # streams its sentences, as canonical words


@dataclass(frozen=True)
class Workplace:
    folder: Path | None = None  # for the checkpoint and the teachers' labels
    resume: bool = False
    show_progress: bool = False


def clear_workplace(folder: Path) -> None:
    """Remove what training kept in `folder`, and the folder if that was all."""
    for labels in folder.glob("labels-" + "[0-9a-f]" * 16):
        shutil.rmtree(labels)
    with suppress(OSError):
        for file in folder.glob("*training.checkpoint*"):  # a killed run leaves drafts
            file.unlink()
        folder.rmdir()


def untrained_model(
    syllabus: Syllabus, recipe: Recipe, counts: Counter[str], pretrained: StrPath | None = None
) -> NeuralModel:
    random = np.random.default_rng(recipe.seed)
    encoder = Encoder.untrained(
        recipe.sizes, counts, random, recipe.word_dropout, recipe.vocabulary_rows
    )
    if pretrained is not None:
        from factored_astar.encoder.pretrained import Pretrained

        encoder.pretrained = Pretrained.open(pretrained)
    network = Network.random(encoder, syllabus.scorers.shapes(encoder.width), random)
    if syllabus.rule_weights is not None:
        network.weights[RULES][:] = syllabus.rule_weights
    return NeuralModel(network, syllabus.scorers)


class Objective:
    """The sum of the losses of all a model's scorers."""

    def __init__(self, model: NeuralModel, valence: bool) -> None:
        phrases, functions, ud = model.scorers
        self._weights = model.network.weights
        likelihood = Likelihood(phrases, valence) if phrases else None
        self._parts = [part for part in (likelihood, functions, ud) if part]

    def __call__(self, states: States, lessons: Sequence[Lesson]) -> float:
        return sum(part.loss(self._weights, states, lessons) for part in self._parts)


def train_network(
    syllabus: Syllabus,
    recipe: Recipe,
    judge: Callable[[NeuralModel], float],
    sources: Sources,
    workplace: Workplace,
) -> NeuralModel:
    """Return the model that `judge` rated highest, at the precision of a model file."""
    lessons, text, text_tokens = syllabus.lessons, None, 0
    counts = Counter(word for lesson in lessons for word in lesson.words)
    counts.update(word for words in syllabus.too_long for word in words)
    with ExitStack() as stack:
        if sources.teachers:
            folder = workplace.folder or Path(stack.enter_context(TemporaryDirectory()))
            lessons, text = _consult(syllabus, sources, folder, workplace.show_progress)
            text_counts, text_tokens = text.word_counts()
            counts += text_counts
        model = untrained_model(syllabus, recipe, counts, sources.encoder)
        batches, total = _course(lessons, text, text_tokens, recipe, model.network.encoder)
        trainer = Trainer(
            model.network, Objective(model, recipe.valence), recipe.rates, recipe.seed
        )
        checkpoint = None
        if workplace.folder:
            identity = _digest(recipe, total, model.network.weights.flat, *_contents(lessons))
            checkpoint = Checkpoint(workplace.folder, identity, workplace.resume)
        best = train_to_best(
            trainer,
            batches,
            total,
            lambda: judge(model),
            lambda: model.export()[1],
            checkpoint,
            workplace.show_progress,
        )
    if overflows := trainer.skipped:
        warn(
            f"{len(set(map(tuple, overflows))):,} sentences missed a lesson, {len(overflows):,} in "
            f"all, as their sums overflowed; the first starts {' '.join(overflows[0][:8])!r}"
        )
    phrases = model.scorers.phrases
    return NeuralModel.restore(phrases.grammar if phrases else None, model.export()[0], best)


def _consult(
    syllabus: Syllabus, sources: Sources, folder: Path, show_progress: bool
) -> tuple[list[Lesson], LabelledText]:
    """The treebanks' lessons with what they lack filled in, and the text with its labels."""
    teachers = Teachers(sources.teachers, syllabus.scorers)
    phrases, _, ud = syllabus.scorers
    labels = (
        phrases and (phrases.grammar.export()[0], phrases.outputs.tolist()),
        ud and ud.labels.classes,
    )
    weights = [teacher.model.network.weights.flat for teacher in sources.teachers]
    folder /= f"labels-{_digest(labels, *weights)}"

    wanting = {
        tuple(lesson.words): lesson
        for lesson in syllabus.lessons
        if teachers.adds_to(lesson) and len(lesson.words) <= MAX_TRAINING_LENGTH
    }
    lengths = Counter(map(len, sources.text()))
    if too_long := sum(count for length, count in lengths.items() if length > MAX_TRAINING_LENGTH):
        warn(f"left out {too_long:,} of the text's sentences: over {MAX_TRAINING_LENGTH} tokens")
    total = sum(
        length * count for length, count in lengths.items() if length <= MAX_TRAINING_LENGTH
    )
    plain = (Lesson(words, {}) for words in sources.text() if len(words) <= MAX_TRAINING_LENGTH)
    filled, text = LabelledText(folder / "treebank"), LabelledText(folder / "text")
    with LongTask("labelling", total + count_tokens(wanting.values()), show=show_progress) as task:
        filled.label(wanting.values(), teachers, task)
        text.label(plain, teachers, task)
    added = {tuple(words): targets for words, targets in filled.lessons()}
    lessons = [
        Lesson(words, {**own, **added.get(tuple(words), {})})
        if teachers.adds_to(lesson)
        else lesson
        for lesson in syllabus.lessons
        for words, own in [lesson]
    ]
    return lessons, text


def _course(
    lessons: list[Lesson],
    text: LabelledText | None,
    text_tokens: int,
    recipe: Recipe,
    encoder: Encoder,
) -> tuple[Iterator[list[Lesson]], int]:
    """Every batch of the whole of training, and the number of their tokens."""
    epochs = recipe.epochs_for(count_tokens(lessons))
    text_epochs = recipe.text_epochs or min(epochs, _MOST_TEXT_EPOCHS)

    def batches(stream: int, samples: Iterable[list[Lesson]]) -> Iterator[list[Lesson]]:
        random = np.random.default_rng([recipe.seed, stream])
        for sample in samples:
            shown = [_recased(lesson, recipe.case_noise, random) for lesson in sample]
            tokens = min(recipe.batch_tokens, count_tokens(shown) // _FEWEST_BATCHES)
            yield from shuffled_batches(shown, tokens, recipe.jitter, random, encoder.steps)

    gold, silver = epochs * count_tokens(lessons), text_epochs * text_tokens
    streams: list[tuple[Iterable[list[Lesson]], float]] = [(batches(1, [lessons] * epochs), gold)]
    if text and text_tokens:
        order = np.random.default_rng([recipe.seed, 0])
        samples = (sample for _ in range(text_epochs) for sample in text.samples(order))
        streams.append((batches(2, samples), silver / _TEXT_SHARE))
    return interleaved(*streams), gold + silver


def _recased(lesson: Lesson, chance: float, random: np.random.Generator) -> Lesson:
    """People write without capitals, or with too many; the tree is the same."""
    if random.random() >= chance:
        return lesson
    recase = _RECASINGS[random.integers(len(_RECASINGS))]
    return lesson._replace(words=[recase(word) for word in lesson.words])


def _contents(lessons: Sequence[Lesson]) -> Iterator[object]:
    for words, targets in lessons:
        yield words
        yield from (target.places for target in targets.values())


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else ascii(part).encode())
    return digest.hexdigest()[:16]
