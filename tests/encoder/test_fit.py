"""Which state of a network training keeps."""

import pytest

from factored_astar.parser.training.sgd.batching import TrainingSet
from factored_astar.parser.training.sgd.fit import Selection, fit


class Steps:
    """A trainer whose every batch is one token."""

    tokens = 0

    def run(self, batches, total):
        for self.tokens in range(1, total + 1):
            yield 0.0


@pytest.mark.parametrize(
    ("ratings", "kept", "steps"),
    [
        ([70, 80, 85, 88.4, 88.0, 87.9, 88.1, 87.8], 8, 8),  # within the noise
        ([70, 80, 85, 86, 88, 88.2, 86, 85], 6, 8),
        ([70, 80, 85, 88, 60, 60, 60, 90], 4, 7),
    ],
)
def test_the_last_state_is_kept_unless_it_is_clearly_worse(ratings, kept, steps):
    trainer = Steps()
    selection = Selection(lambda: ratings[trainer.tokens - 1], lambda: trainer.tokens, 1000)
    assert fit(trainer, TrainingSet([], 8), selection, None, False) == kept
    assert trainer.tokens == steps
