"""Sum-product inside and outside passes of the dependency projection, for training.

The recurrence is that of `viterbi` with sums of products, for one head a word and no distance
classes. The outside pass is its gradient, so it gives the expected use of each arc and stop.
"""

import numpy as np

from factored_astar._kernels.jit import kernel


@kernel
def expectations(attach: np.ndarray, stop: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Return log Z, and expected counts shaped as the scores in nats that are given.

    `attach` is [head, dependent], with the root's scores on the diagonal; `stop` is
    [head, boundary].
    """
    length = len(attach)
    # A parse has one arc to each word and one stop on each side of it, so dividing those weights
    # by their largest changes no marginal, and keeps the products within range.
    arcs, stops, log_scale = np.empty(attach.shape), np.empty(stop.shape), 0.0
    for word in range(length):
        to_word = attach[:, word].max()
        left, right = stop[word, : word + 1].max(), stop[word, word + 1 :].max()
        log_scale += np.float64(to_word) + left + right
        for k in range(length):
            arcs[k, word] = np.exp(attach[k, word] - to_word)
        for k in range(length + 1):
            stops[word, k] = np.exp(stop[word, k] - (left if k <= word else right))

    half, closed, arc = np.zeros(stop.shape), np.zeros(stop.shape), np.zeros(attach.shape)
    for reach in range(length):
        for head in range(length):
            for rightward in range(2):
                word = head + reach if rightward else head - reach
                if 0 <= word < length:
                    near, far, edge = min(head, word), max(head, word), word + rightward
                    total = 0.0
                    for k in range(np.uint32(near + 1), np.uint32(far + 1)):
                        total += half[head, k] * closed[word, k]
                    arc[head, word] = total * arcs[head, word]
                    total = 0.0 if reach else 1.0
                    for other in range(np.uint32(near + rightward), np.uint32(far + rightward)):
                        total += arc[head, other] * closed[other, edge]
                    half[head, edge], closed[head, edge] = total, total * stops[head, edge]

    partition = 0.0
    for head in range(length):
        partition += arcs[head, head] * closed[head, 0] * closed[head, length]
    half_out, closed_out, arc_out = np.zeros_like(half), np.zeros_like(half), np.zeros_like(arc)
    for head in range(length):
        closed_out[head, 0] = arcs[head, head] * closed[head, length] / partition
        closed_out[head, length] = arcs[head, head] * closed[head, 0] / partition
        arc[head, head], arc_out[head, head] = closed[head, 0], closed_out[head, 0]
    for reach in range(length - 1, 0, -1):
        for head in range(length):
            for rightward in range(2):
                word = head + reach if rightward else head - reach
                if 0 <= word < length:
                    near, far, edge = min(head, word), max(head, word), word + rightward
                    above = half_out[head, edge] + closed_out[head, edge] * stops[head, edge]
                    for other in range(np.uint32(near + rightward), np.uint32(far + rightward)):
                        arc_out[head, other] += above * closed[other, edge]
                        closed_out[other, edge] += above * arc[head, other]
                    above = arc_out[head, word] * arcs[head, word]
                    for k in range(np.uint32(near + 1), np.uint32(far + 1)):
                        half_out[head, k] += above * closed[word, k]
                        closed_out[word, k] += above * half[head, k]
    return log_scale + np.log(partition), arc * arc_out, closed * closed_out
