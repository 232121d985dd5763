"""Limits and defaults, apart from the code that they bound so that `--help` starts quickly."""

MAX_TOKENS = 10_000  # in any tree

# The treebank parser
ESTIMATORS = ("counts", "loglinear", "neural")
NO_TAG = "--"
MAX_FAN_OUT = 3
MAX_MARKOV = 9
MAX_EPOCHS = 1_000
MAX_LENGTH = 120
# Counted and log-linear grammars have far larger charts, and the latter trains on masks in int64.
MAX_TAGGED_LENGTH = 62
MAX_SEED = 2**32 - 1
MAX_K = 1_000
MAX_SYMBOLS = 1 << 20  # an item's key has 21 bits for its symbol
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
MAX_LATTICE_LINES = 1_000_000
MAX_LATTICE_CHARACTERS = 100_000_000
MAX_LISTED = 100_000
MAX_GOLD_CANDIDATES = 10_000
DEFAULT_CHART_EDGES = 1_000_000
