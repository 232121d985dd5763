"""Estimating the joint lexicalised model by counting."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar.parser.models.counts.backoff import Level, fit_strengths
from factored_astar.parser.models.counts.dependencies import Heads, root_head
from factored_astar.parser.models.counts.estimation import (
    count_projections,
    fitting_sample,
    tagged_words,
)
from factored_astar.parser.models.joint.projections import BARE_WORD, LEVELS, JointProjections
from factored_astar.pcfg.grammar import Numbering
from factored_astar.treebank.binarise import WORD_TOP, BinarisedTree, StateRule


class _Events(NamedTuple):
    rule: np.ndarray
    rule_head: Heads
    label: np.ndarray  # this and the rest: one for each dependent that is a phrase, or the root
    side: np.ndarray
    governor: Heads
    tag: np.ndarray


def count_joint(
    derivations: Sequence[BinarisedTree], held_out: Sequence[BinarisedTree] = ()
) -> JointProjections:
    base, numbering = count_projections(derivations, (), held_out)
    labels: dict[str | None, int] = {None: BARE_WORD}
    context = [labels.setdefault(_dependent_label(rule), len(labels)) for rule in numbering.rules]
    model = JointProjections(base, np.array(context, np.int32), [])
    rule, head, label, side, governor, tag = _list_events(model, numbering, derivations)
    model.levels += [Level.count(context, rule) for context in model.rule_contexts(rule, head)]
    model.levels += [Level.count(c, tag) for c in model.tag_contexts(label, side, governor)]

    if usable := fitting_sample(held_out, base.lexicon):
        events = _list_events(model, numbering, usable)

        def likelihood(strengths: Sequence[float]) -> np.ndarray:
            model.strengths = strengths
            return np.append(
                model.rule_probability(*events[:2]), model.tag_probability(*events[2:])
            )

        model.strengths = fit_strengths(likelihood, LEVELS)
    return model


def _dependent_label(rule: StateRule) -> str | None:
    if rule.right is None:
        return None
    dependent = rule.right if rule.head_is_left else rule.left
    return None if dependent.history == WORD_TOP else dependent.label


def _list_events(
    model: JointProjections, numbering: Numbering, derivations: Sequence[BinarisedTree]
) -> _Events:
    tokens = tagged_words(derivations, model.base.lexicon)
    root, contexts = len(tokens.word), model.context.tolist()
    rewrites, attachments, offset = [], [], 0
    for derivation in derivations:
        for step in derivation.steps:
            if (rule := numbering.rules.get(step.rule)) is None:
                continue
            head, dependent = offset + step.head, offset + step.dependent
            rewrites.append((rule, head))
            if contexts[rule] != BARE_WORD:
                attachments.append((contexts[rule], dependent > head, head, dependent))
        attachments.append((model.root_context, True, root, offset + derivation.steps[-1].head))
        offset += len(derivation.words)
    tokens = Heads(*map(np.append, tokens, root_head(len(model.base.lexicon.tag_names))))
    rules, heads = np.array(rewrites, np.int64).reshape(-1, 2).T
    label, side, governor, phrase = np.array(attachments, np.int64).T
    return _Events(rules, tokens.at(heads), label, side, tokens.at(governor), tokens.tag[phrase])
