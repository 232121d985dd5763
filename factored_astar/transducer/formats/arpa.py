"""N-gram language models in the ARPA format, as acceptors whose costs are in nats.

log P(w | h) is the entry for "h w" if there is one, and otherwise the back-off weight of h plus
log P(w | h without its first word).

A state is a history. Backing off is an arc that is taken only where there is no entry: as an
epsilon it would let a path dodge an entry, or forget a history, whenever that is cheaper.
"""

import math
import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from factored_astar.errors import InputError, LimitError
from factored_astar.transducer import limits, reader
from factored_astar.transducer.formats.listing import Listing
from factored_astar.transducer.machine import BACKOFF, EPSILON, SCALE, Machine
from factored_astar.transducer.wildcards import IDENTITY

OPENING = "\\data\\"
MAX_UNLISTED = 1_000_000  # histories that only longer n-grams imply

_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,18})")
_SECTION = re.compile(r"\\(\d{1,3})-grams:")
_LOG_OF_ZERO = -99.0  # by the format's convention
_ROOT = 0  # the empty history


class _Trie:
    """Each n-gram is a node, under the node of all its words but the last."""

    def __init__(self) -> None:
        self.words: dict[str, int] = {reader.EPSILON_NAMES[0]: EPSILON}
        self.children: dict[int, int] = {}  # by `parent << 32 | word`
        self.order, self.line = array("i", [0]), array("i", [0])
        # In log10. A history that the file leaves out has no probability of its own: NaN.
        self.probability, self.backoff = array("d", [0.0]), array("d", [0.0])

    def node(self, words: list[str], line: int) -> int:
        node = _ROOT
        for order, word in enumerate(words, 1):
            key = node << 32 | self.words.setdefault(word, len(self.words))
            node = self.children.setdefault(key, len(self.order))
            if node == len(self.order):
                self.order.append(order)
                self.line.append(line)
                self.probability.append(math.nan)
                self.backoff.append(0.0)
        return node


def read_arpa(lines: Iterable[str], name: str | None) -> Listing:
    """Read a model. A path starts after <s> and pays for </s>; <unk> stands for any other word."""
    trie = _Trie()
    promised: dict[int, int] = {}
    for listed, (number, order, fields) in enumerate(_entries(lines, name, promised), 1):
        try:
            if len(fields) - order not in (1, 2):
                raise InputError(
                    f"expected a log probability, {order} words and perhaps a back-off"
                )
            node = trie.node(fields[1 : order + 1], number)
            if len(trie.children) - listed > MAX_UNLISTED:
                raise LimitError(f"more than the limit of {MAX_UNLISTED:,} unlisted histories")
            if not math.isnan(trie.probability[node]):
                raise InputError("this n-gram is listed twice")
            trie.probability[node] = _logarithm(fields[0])
            trie.backoff[node] = _logarithm(fields[-1]) if len(fields) > order + 1 else 0.0
        except InputError as error:
            raise type(error)(error.cause, name, number) from None
    if not trie.children:
        raise InputError("lists no n-grams", name)
    return _acceptor(trie, max(promised))


def check_header(opening: str, name: str) -> None:
    """Refuse a model whose first characters already promise too many n-grams."""
    counts = _COUNT.findall(opening.partition(OPENING)[2].partition("\\")[0])
    _check_counts({int(order): int(count) for order, count in counts}, name)


def _check_counts(promised: dict[int, int], name: str | None, line: int | None = None) -> None:
    # A history has two arcs: one into it, and one to back off.
    if promised and 2 * sum(promised.values()) - promised[max(promised)] > limits.MAX_ARCS:
        cause = f"needs more than the limit of {limits.MAX_ARCS:,} arcs; prune the model"
        raise LimitError(cause, name, line)


def _entries(
    lines: Iterable[str], name: str | None, promised: dict[int, int]
) -> Iterator[tuple[int, int, list[str]]]:
    """Yield each n-gram's line number, order and fields. `promised` gets the header's counts."""
    numbered = enumerate(lines, 1)
    next(number for number, line in numbered if line.strip() == OPENING)
    found: dict[int, int] = {}
    order = 0
    for number, line in numbered:
        line = line.strip(" \t\r")
        if line == "\\end\\":
            break
        if section := _SECTION.fullmatch(line):
            order = int(section[1])
        elif line and order:
            found[order] = found.get(order, 0) + 1
            if found[order] > promised.get(order, 0):
                cause = f"more {order}-grams than the header's {promised.get(order, 0):,}"
                raise InputError(cause, name, number)
            yield number, order, reader.split_fields(line)
        elif count := _COUNT.fullmatch(line):
            promised[int(count[1])] = int(count[2])
            _check_counts(promised, name, number)
        elif line:
            raise InputError("expected 'ngram N=COUNT' or '\\1-grams:'", name, number)
    else:
        raise InputError("has no \\end\\; is it cut short?", name)
    for order, total in promised.items():
        if found.get(order, 0) != total:
            cause = f"the header promises {total:,} {order}-grams; found {found.get(order, 0):,}"
            raise InputError(cause, name)


def _logarithm(field: str) -> float:
    return _LOG_OF_ZERO if field.lower() in ("-inf", "-infinity") else reader.tropical(field)


def _acceptor(trie: _Trie, highest: int) -> Listing:
    keys = np.fromiter(trie.children, np.int64, len(trie.children))  # of nodes 1, 2 and so on
    parent, word = (np.append(0, part).astype(np.int32) for part in divmod(keys, 1 << 32))
    order = np.array(trie.order)
    cost, backoff = (
        np.rint(np.array(logarithms) * -math.log(10) * SCALE)
        for logarithms in (trie.probability, trie.backoff)
    )
    shorter = _link(keys, order, cost, backoff)
    top = order == highest
    start, end = (trie.words.get(marker, -1) for marker in ("<s>", "</s>"))

    final = np.full(len(order), np.nan)
    final[_ROOT] = 0.0  # a model without </s> may stop anywhere
    final[parent[word == end]] = cost[word == end]
    for length in range(1, order.max() + 1):
        nodes = np.flatnonzero((order == length) & np.isnan(final))
        final[nodes] = backoff[nodes] + final[shorter[nodes]] if end > 0 else 0.0

    after = np.where(top, shorter, np.arange(len(order), dtype=np.int32))
    grams = np.flatnonzero((order > 0) & (word != start) & (word != end))
    histories = np.flatnonzero((order > 0) & ~top).astype(np.int32)
    symbols, labels = list(trie.words), word[grams]
    unknown = trie.words.get("<unk>", trie.words.get("<UNK>"))
    if unknown is not None:
        grams = np.append(grams, grams[labels == unknown])
        labels = np.pad(labels, (0, len(grams) - len(labels)), constant_values=len(symbols))
        symbols.append(IDENTITY)
    state = (np.cumsum(~top) - 1).astype(np.int32)
    machine = Machine(
        state[np.append(parent[grams], histories)],
        state[np.append(after[grams], shorter[histories])],
        np.append(labels, np.full_like(histories, BACKOFF)),
        np.append(labels, np.full_like(histories, EPSILON)),
        np.append(cost[grams], backoff[histories]),
        final[~top],
    ).starting_at(state[after[trie.children.get(start, _ROOT)]])
    return Listing(machine, symbols, np.array(trie.line)[np.append(grams, histories)], "arpa")


def _link(keys: np.ndarray, order: np.ndarray, cost: np.ndarray, backoff: np.ndarray) -> np.ndarray:
    """Return each node's longest proper suffix, and fill in the `cost` of unlisted histories."""
    by_key = np.argsort(keys)
    sorted_keys, shorter = keys[by_key], np.zeros(len(order), np.int32)
    cost[np.isnan(cost) & (order == 1)] = np.rint(_LOG_OF_ZERO * -math.log(10) * SCALE)
    for length in range(2, order.max() + 1):
        nodes = np.flatnonzero(order == length)
        history, word = divmod(keys[nodes - 1], 1 << 32)
        paid = np.zeros(len(nodes))
        while len(nodes):
            paid, history = paid + backoff[history], shorter[history].astype(np.int64)
            wanted = history << 32 | word
            place = np.minimum(np.searchsorted(sorted_keys, wanted), len(keys) - 1)
            listed = sorted_keys[place] == wanted
            done = listed | (history == _ROOT)
            suffix = np.where(listed, by_key[place] + 1, _ROOT)
            shorter[nodes[done]] = suffix[done]
            unlisted = done & np.isnan(cost[nodes])
            cost[nodes[unlisted]] = (paid + np.where(listed, cost[suffix], np.inf))[unlisted]
            nodes, history, word, paid = nodes[~done], history[~done], word[~done], paid[~done]
    return shorter
