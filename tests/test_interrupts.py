import subprocess
import sys

SCRIPT = """
import _thread, signal, threading
from factored_astar import Parser

signal.signal(signal.SIGINT, signal.default_int_handler)
parser, sentence = Parser.load(), "the dog saw a cat , and we left".split() * 3
parser.parse(sentence)
caught = 0
for attempt in range(40):
    try:
        threading.Timer(0.01 + attempt / 9000, _thread.interrupt_main).start()
        for _ in range(2000):
            parser.parse(sentence)
    except KeyboardInterrupt:
        caught += 1
print(caught)
"""


def test_every_interrupt_of_a_parse_is_a_keyboard_interrupt():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "40\n"), result.stderr
