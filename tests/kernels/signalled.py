"""Run as a program, as a failure is a crash: calls that a raising signal handler cuts short."""

import signal
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pytest
from numba import types
from numba.core import event

from factored_astar._kernels.jit import kernel

ROUNDS = 200
send = types.ExternalFunction("raise", types.int32(types.int32))


class Alarm(Exception):
    pass


def ring(*_):
    raise Alarm


class Pair(NamedTuple):
    array: np.ndarray
    number: int


def signals_from_inside():
    """The signal is pending at the very moment that the result is converted."""

    @kernel
    def nested(number):
        send(number)
        return Pair(np.ones(3), 1), [np.ones(2)]

    @kernel
    def failing(number):
        send(number)
        raise ValueError("no result")

    assert nested(0)[0].array.tolist() == [1, 1, 1]
    for function in (nested, failing):
        for number in (signal.SIGALRM, signal.SIGINT, signal.SIGTERM):
            signal.signal(number, ring)
            with pytest.raises(Alarm):
                try:
                    function(int(number))
                finally:
                    time.sleep(0.001)


def signals_while_compiling():
    @kernel
    def doubled(array):
        return Pair(array * 2, 0)

    class Signaller(event.RecordingListener):
        def on_start(self, _):
            signal.raise_signal(signal.SIGALRM)

    with event.install_listener("numba:run_pass", Signaller()), pytest.raises(Alarm):
        doubled(np.ones(1))
    assert len(doubled.signatures) == 1, "the compiler was cut short"
    assert doubled(np.ones(1)).array == 2
    assert signal.getsignal(signal.SIGALRM) is ring


def repeat_until_alarm(call, seconds):
    signal.setitimer(signal.ITIMER_REAL, seconds)
    while signal.getitimer(signal.ITIMER_REAL)[0] > 0:
        call()
    time.sleep(0.05)  # a finaliser swallowed the alarm, or else it is still on its way


def storm(call):
    """Interrupt `call` at many points. It must still give its answer afterwards."""
    expected = call()
    for turn in range(ROUNDS):
        with suppress(Alarm):
            repeat_until_alarm(call, 0.0005 + turn * 0.00003)
    assert call() == expected


def parser():
    from factored_astar import Parser

    english, words = Parser.load(), "The dog saw a cat, and we left. " * 2
    storm(lambda: str(english.parse(words)))


def small_forest():
    from factored_astar.forest import ForestBuilder

    builder = ForestBuilder()
    builder.add("top", ["below"], {"high": 1})
    builder.add("top", [], {"low": 1})
    builder.add("below", features=["one"])
    builder.add("below", features=["other"])
    return builder.build("top")


def forest():
    packed, weights = small_forest(), {"low": 1.0, "one": 0.5}
    storm(lambda: (packed.best(weights).score, packed.expected_features(weights).tolist()))


def loglinear():
    from factored_astar.loglinear import Example, fit_conditional

    packed = small_forest()
    examples = [Example(packed, packed.best({"low": 1.0}))]
    storm(lambda: fit_conditional(examples).weights.tolist())


def lcfrs():
    from factored_astar.lcfrs import TreebankParser, read_trees

    trees = list(read_trees("examples/lcfrs/dutch.discbracket"))
    dutch = TreebankParser.train(trees, estimator="counts")
    storm(lambda: dutch.parse(trees[3].tokens, trees[3].tags).tree.phrases())


def alignment():
    from factored_astar import align

    storm(lambda: align(["MKVLAW", "MKLAW", "MVLAH", "KVAW"]).rows)


def transducer():
    from factored_astar.transducer import Composition, Transducer

    paths = [f"examples/fst/{name}.txt" for name in ("edits", "lexicon", "grammar")]
    cascade = Composition(map(Transducer.read, paths))
    storm(lambda: cascade.search("t h e <space> c e t").output)


if __name__ == "__main__":
    signal.signal(signal.SIGALRM, ring)
    globals()[sys.argv[1]]()
