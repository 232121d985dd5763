"""Estimating the paper's projections by relative frequency."""

from collections.abc import Sequence

import numpy as np

from factored_astar._kernels.fixed_point import to_fixed
from factored_astar.parser.models.counts.dependencies import DependencyModel, Heads, list_events
from factored_astar.parser.models.counts.lexicon import Lexicon
from factored_astar.parser.models.counts.projections import CountingProjections
from factored_astar.pcfg.counting import count_rules, relative_frequencies
from factored_astar.pcfg.grammar import Numbering
from factored_astar.treebank.binarise import BinarisedTree

_FITTING_TREES = 1000


def count_projections(
    derivations: Sequence[BinarisedTree],
    distance_classes: tuple[int, ...],
    held_out: Sequence[BinarisedTree] = (),
) -> tuple[CountingProjections, Numbering]:
    """Count `derivations`, and fit the interpolation weights on `held_out`."""
    grammar, numbering, uses = count_rules(derivations)
    tagged = (
        (word, numbering.states[tag])
        for derivation in derivations
        for word, tag in zip(derivation.words, derivation.tags, strict=True)
    )
    lexicon = Lexicon.count(grammar.tags, tagged)
    tag_count = len(lexicon.tag_names)
    events = list_events(derivations, tagged_words(derivations, lexicon), tag_count)
    dependencies = DependencyModel.count(events, tag_count, distance_classes)
    if usable := fitting_sample(held_out, lexicon):
        rows = [lexicon.emissions(d.words, [tag.label for tag in d.tags])[1] for d in usable]
        tokens = tagged_words(usable, lexicon)._replace(emission=np.concatenate(rows).sum(axis=1))
        dependencies.fit(list_events(usable, tokens, tag_count))
    rule_scores = to_fixed(relative_frequencies(grammar, uses))
    return CountingProjections(grammar, rule_scores, lexicon, dependencies), numbering


def fitting_sample(derivations: Sequence[BinarisedTree], lexicon: Lexicon) -> list[BinarisedTree]:
    """Enough of the held-out derivations to fit a few weights on."""
    known = set(lexicon.tag_names)
    usable = [d for d in derivations if all(tag.label in known for tag in d.tags)]
    return usable[:: len(usable) // _FITTING_TREES + 1]


def tagged_words(derivations: Sequence[BinarisedTree], lexicon: Lexicon) -> Heads:
    """All the derivations' words in order, without their emission probabilities."""
    number = {name: index for index, name in enumerate(lexicon.tag_names)}
    words = lexicon.numbers([word for derivation in derivations for word in derivation.words])
    tags = np.array([number[tag.label] for derivation in derivations for tag in derivation.tags])
    return Heads(words, tags, np.ones(len(words)))
