"""Labelling sentences with the mean of some models' marginals, for a student to learn from."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from factored_astar.encoder.encoder import States
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.targets import Target, TrainingExample
from factored_astar.errors import InputError, warn
from factored_astar.parser.models.neural.dependencies import HEADS, TREE
from factored_astar.parser.models.neural.marginals import (
    PhraseTables,
    dependency_marginals,
    phrase_marginals,
)
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.models.neural.outputs import (
    DEPENDENCY,
    PHRASE,
    RULES,
    TAGS,
    PhraseOutputs,
)
from factored_astar.parser.models.neural.phrases import PhraseScorer
from factored_astar.ud.labels import COLUMNS

# A trained model is too sure of itself, and much of what it can teach is in its second choices.
_TEMPERATURE = 1.4

_KNOWN_TAG_BONUS = 12.0  # in nats


class Teacher(NamedTuple):
    name: str
    model: NeuralModel
    temperature: float = _TEMPERATURE


class _Translation:
    """Moves a teacher's marginals to the student's classes. Any left over are shared out."""

    def __init__(self, classes: Sequence[int], width: int) -> None:
        self.matrix = np.zeros((len(classes), width), np.float32)
        self.matrix[np.arange(len(classes)), classes] = np.array(classes) >= 0
        self._is_plain = list(classes) == list(range(len(classes)))
        self._is_lossy = -1 in classes

    @classmethod
    def by_name(cls, theirs: Sequence[Hashable], ours: Sequence[Hashable]) -> "_Translation":
        number = {name: index for index, name in enumerate(ours)}
        return cls([number.get(name, -1) for name in theirs], padded(len(ours)))

    def __call__(self, marginals: np.ndarray) -> np.ndarray:
        count, width = self.matrix.shape
        if self._is_plain:
            moved = np.zeros((len(marginals), width), np.float32)
            moved[:, :count] = marginals[:, :count]
            return moved
        moved = marginals[:, :count] @ self.matrix
        if self._is_lossy:
            moved *= marginals.sum(axis=1, keepdims=True) / (
                moved.sum(axis=1, keepdims=True) + 1e-20
            )
        return moved


class Teachers:
    """The student's labels are its treebanks'. A teacher's are matched to them by name."""

    def __init__(self, teachers: Sequence[Teacher], student: NeuralModel) -> None:
        self._models = [teacher.model for teacher in teachers]
        self._temperatures = [np.float32(teacher.temperature) for teacher in teachers]
        self._phrases: dict[int, tuple[_Translation, _Translation]] = {}
        self._columns: dict[int, dict[str, _Translation]] = {}
        if student.phrases:
            self._move_roots = _root_translation(student.phrases)
        for number, (name, model, _) in enumerate(teachers):
            phrases, ud = model.phrases, model.ud
            if phrases and student.phrases:
                tags = _Translation.by_name(phrases.grammar.tags, student.phrases.grammar.tags)
                self._phrases[number] = tags, _anchor_translation(name, phrases, student.phrases)
            if ud and student.ud:
                theirs, ours = ud.labels.classes, student.ud.labels.classes
                self._columns[number] = {
                    c: _Translation.by_name(theirs[c], ours[c]) for c in COLUMNS
                }
            if number not in self._phrases and number not in self._columns:
                has, lacks = ("phrases", "bracketed trees") if phrases else ("UD", "CoNLL-U")
                raise InputError(
                    f"this teacher has only {has}, and the treebank has no {lacks}", name
                )

    @contextmanager
    def shared_by(self, threads: int) -> Iterator[None]:
        with ExitStack() as stack:
            for model in self._models:
                if pretrained := model.network.encoder.pretrained:
                    stack.enter_context(pretrained.labelling(threads))
            yield

    def adds_to(self, example: TrainingExample) -> bool:
        lacks = PHRASE not in example.targets, HEADS not in example.targets
        return bool((lacks[0] and self._phrases) or (lacks[1] and self._columns))

    def complete(
        self, examples: Sequence[TrainingExample], random: np.random.Generator
    ) -> list[TrainingExample]:
        """Return the targets that each example lacks. Any tags that it has guide its phrases."""
        sentences = [example.words for example in examples]
        states = [model.network.encode(sentences) for model in self._models]
        found: list[dict[str, np.ndarray]] = [{} for _ in examples]
        if self._phrases:
            self._add_phrases(examples, states, found)
        if self._columns and any(HEADS not in example.targets for example in examples):
            self._add_dependencies(examples, states, found)
        return [
            TrainingExample(
                words, {name: Target.of_marginals(table, random) for name, table in own.items()}
            )
            for words, own in zip(sentences, found, strict=True)
        ]

    def _add_phrases(
        self,
        examples: Sequence[TrainingExample],
        states: list[States],
        found: list[dict[str, np.ndarray]],
    ) -> None:
        outputs = {
            n: PhraseOutputs(self._models[n].network.weights, states[n]) for n in self._phrases
        }
        for sentence, example in enumerate(examples):
            if PHRASE not in example.targets:
                rows = states[0].rows(sentence)
                marginals = [self._marginals(n, outputs[n], rows, example) for n in self._phrases]
                if given := list(filter(None, marginals)):
                    found[sentence] |= {n: np.mean([o[n] for o in given], axis=0) for n in given[0]}

    def _marginals(
        self, teacher: int, outputs: PhraseOutputs, rows: slice, example: TrainingExample
    ) -> dict[str, np.ndarray] | None:
        model, (move_tags, move_anchors) = self._models[teacher], self._phrases[teacher]
        assert model.phrases is not None
        tags = outputs.tags.array[rows].copy()
        if TAGS in example.targets:
            words, known = np.divmod(example.targets[TAGS].places, move_tags.matrix.shape[1])
            tags[words, : len(move_tags.matrix)] += _KNOWN_TAG_BONUS * move_tags.matrix.T[known]
        scores = model.network.weights[RULES], tags, outputs.phrases.score(rows)[0]
        cooled = PhraseTables(*(table / self._temperatures[teacher] for table in scores))
        phrases = phrase_marginals(model.phrases.rules_by_output, cooled)
        arcs = outputs.dependencies.score(rows)[0] / self._temperatures[teacher]
        dependencies = dependency_marginals(arcs, len(tags))
        if not (phrases and dependencies):
            return None
        spans = move_anchors(phrases[1].spans)
        spans[-1:] = self._move_roots(spans[-1:])
        return {TAGS: move_tags(phrases[1].tags), PHRASE: spans, DEPENDENCY: dependencies[1]}

    def _add_dependencies(
        self,
        examples: Sequence[TrainingExample],
        states: list[States],
        found: list[dict[str, np.ndarray]],
    ) -> None:
        members = [
            (ud, self._models[n].network.weights, states[n], self._temperatures[n], translations)
            for n, translations in self._columns.items()
            if (ud := self._models[n].ud)
        ]
        marginals = [ud.head_probabilities(weights, own, t) for ud, weights, own, t, _ in members]
        arcs = [np.mean(tables, axis=0) for tables in zip(*marginals, strict=True)]
        best = [table.argmax(axis=1) for table in arcs]
        heads = np.concatenate(
            [own + start for own, start in zip(best, states[0].starts, strict=True)]
        )
        columns: dict[str, np.ndarray] = {}
        for ud, weights, own, temperature, translations in members:
            for column, table in ud.column_probabilities(weights, own, heads, temperature).items():
                columns[column] = columns.get(column, 0) + translations[column](table) / len(
                    members
                )
        for sentence, example in enumerate(examples):
            if HEADS not in example.targets:
                found[sentence] |= {
                    c: table[states[0].rows(sentence)] for c, table in columns.items()
                }
                found[sentence] |= {
                    HEADS: arcs[sentence],
                    TREE: np.eye(len(example.words))[best[sentence]],
                }


def _root_translation(student: PhraseScorer) -> _Translation:
    """A phrase that cannot be the student's whole sentence goes under one that can, as in FRAG."""
    grammar, classes = student.grammar, list(range(student.output_width))
    anchors = set(grammar.rules.anchor[grammar.rules.parent == grammar.rules.root].tolist())
    allowed = set(student.outputs[list(anchors)].tolist())
    for anchor in sorted(anchors):
        inner = student.output_numbers.get(grammar.chains[anchor][1:])
        if inner is not None and inner not in allowed:
            classes[inner] = int(student.outputs[anchor])
    return _Translation(classes, student.output_width)


def _anchor_translation(name: str, teacher: PhraseScorer, student: PhraseScorer) -> _Translation:
    """Every tree pays as many anchors as every other, so none of the teacher's can be dropped."""

    ours, classes, unknown = student.output_numbers, {}, set[str]()
    anchors = student.rules_by_output.anchor
    busiest = int(np.bincount(anchors[anchors >= 0]).argmax())
    for key, output in teacher.output_numbers.items():
        if output not in classes:  # of those that share an output, the shortest comes first
            outer = key if isinstance(key, str) else key[:1]
            classes[output] = ours.get(key, ours.get(outer, busiest))
            if key not in ours and outer not in ours and not isinstance(key, str):
                unknown.update(outer)
    if unknown:
        warn(
            f"the treebank has no {', '.join(sorted(unknown))}, so the student cannot learn those",
            name,
        )
    return _Translation(
        [classes.get(n, busiest) for n in range(max(classes) + 1)], student.output_width
    )
