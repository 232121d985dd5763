"""The conditional likelihood of trees under each projection, over its packed chart.

loss = log Z(sentence) - score(tree)        gradient = expected counts - the tree's counts
"""

from collections.abc import Mapping, Sequence

import numpy as np

from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Weights
from factored_astar.encoder.targets import Target, TrainingExample, softmax_loss
from factored_astar.parser.models.neural.marginals import (
    PhraseTables,
    dependency_marginals,
    phrase_marginals,
)
from factored_astar.parser.models.neural.outputs import (
    DEPENDENCY,
    PHRASE,
    RULES,
    TAGS,
    PhraseOutputs,
    dependency_places,
)
from factored_astar.pcfg.grammar import Rules

# A teacher may give a phrase where the student's grammar cannot have it. That score would climb
# until the chart's sums overflowed, so past this many nats it is pulled back.
_RUNAWAY_SCORE, _PULL_BACK = 15.0, 0.1


def phrase_loss(
    rules: Rules,
    valence: bool,
    weights: Weights,
    states: States,
    examples: Sequence[TrainingExample],
) -> float:
    """An example without phrases teaches only tags, and one without rules leaves those alone."""
    taught = [(states.rows(n), own) for n, own in enumerate(examples) if TAGS in own.targets]
    if not taught:
        return 0.0
    assert states.tape is not None
    loss, outputs, gradients = 0.0, PhraseOutputs(weights, states), states.tape.gradients
    for rows, (words, targets) in taught:
        if PHRASE not in targets:
            scores, gradient = outputs.tags.array[rows], outputs.tags.gradient[rows]
            loss += softmax_loss(scores, rules.tag_count, targets[TAGS], gradient)
            continue
        for part in (
            _constituency_loss(rules, weights, gradients, outputs, rows, targets),
            _dependency_loss(valence, outputs, rows, targets[DEPENDENCY]),
        ):
            if part is None:
                states.tape.skipped.append(words)
            else:
                loss += part
    return loss


def _constituency_loss(
    rules: Rules,
    weights: Weights,
    gradients: Weights,
    outputs: PhraseOutputs,
    rows: slice,
    targets: Mapping[str, Target],
) -> float | None:
    spans, features = outputs.phrases.score(rows)
    scores = PhraseTables(weights[RULES], outputs.tags.array[rows], spans)
    if not (found := phrase_marginals(rules, scores)):
        return None
    loss, gradient = found
    loss -= _subtract(targets[TAGS], scores.tags, gradient.tags)
    loss -= _subtract(targets[PHRASE], scores.spans, gradient.spans)
    if RULES in targets:
        loss -= _subtract(targets[RULES], scores.rules, gradient.rules)
        gradients[RULES] += gradient.rules
    elif spans.max() > _RUNAWAY_SCORE:
        np.maximum(gradient.spans, _PULL_BACK, out=gradient.spans, where=spans > _RUNAWAY_SCORE)
    outputs.tags.gradient[rows] += gradient.tags
    outputs.phrases.learn(rows, features, gradient.spans)
    return loss


def _dependency_loss(
    valence: bool, outputs: PhraseOutputs, rows: slice, target: Target
) -> float | None:
    length, (spans, features) = rows.stop - rows.start, outputs.dependencies.score(rows)
    if not (found := dependency_marginals(spans, length)):
        return None
    loss, gradient = found
    loss -= _subtract(target, spans, gradient)
    if not valence:  # the weights of stops start at zero, and so stay there
        gradient.put(dependency_places(length)[1], 0)
    outputs.dependencies.learn(rows, features, gradient)
    return loss


def _subtract(target: Target, scores: np.ndarray, marginals: np.ndarray) -> float:
    """Turn `marginals` into gradients, and return the target's score."""
    np.subtract.at(marginals.reshape(-1), target.places, target.counts)
    return float(scores.take(target.places) @ target.counts)
