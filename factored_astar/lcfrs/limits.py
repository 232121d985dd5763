"""Limits and defaults, apart from the code that they bound so that `--help` starts quickly."""

MAX_TOKENS = 10_000  # in any tree

# The treebank parser
MAX_FAN_OUT = 3
MAX_MARKOV = 9
MAX_EPOCHS = 1_000
MAX_LENGTH = 62  # a yield is a mask in an int64, and needs a spare bit above it
MAX_EDGES = 10_000_000
DEFAULT_FAN_OUT = 2
DEFAULT_EPOCHS = 2
DEFAULT_TRAINING_LENGTH = 30
DEFAULT_LENGTH = 60
DEFAULT_EDGES = 200_000

# Written grammars
MAX_GRAMMAR_CHARACTERS = 20_000_000
MAX_RULE_SYMBOLS = 200
MAX_STATES = 2_000
MAX_LISTED = 100_000
DEFAULT_CHART_EDGES = 1_000_000
