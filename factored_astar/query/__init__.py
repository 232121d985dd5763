"""Tregex over phrase trees and Semgrex over dependencies. It knows nothing of parsing.

`tregex` and `semgrex` read a pattern into the elements of `syntax`, and hold the tables of
relations. `sources` reads the input into `batches`, each a `corpus` of flat arrays. `matcher`
matches a pattern in a batch, `search` turns the results into matches and counts, and `writing` and
`page` print them.
"""

from factored_astar.query.complexity import complexity
from factored_astar.query.matches import Match, MatchedNode
from factored_astar.query.patterns import Pattern
from factored_astar.query.search import count, find

__all__ = ["Match", "MatchedNode", "Pattern", "complexity", "count", "find"]
