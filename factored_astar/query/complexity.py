"""The measures of syntactic complexity of Lu (2010): nine counts and fourteen ratios.

The patterns follow the paper's. They also take function tags, and any treebank's outer bracket.
"""

from collections.abc import Iterator
from typing import Any

from factored_astar.query.search import count

_AT_TOP = "[> ROOT|TOP|/^$/ | == _ROOT_]"
_FINITE = "MD|VBZ|VBP|VBD"
_CLAUSE = (
    f"@S|SINV|SQ [{_AT_TOP} <, (@VP <# VB) | <# {_FINITE}"
    f" | < (@VP [<# {_FINITE} | < CC < (@VP <# {_FINITE})])]"
)
_T_UNIT = f"@S|SBARQ|SINV|SQ [{_AT_TOP} | $-- @S|SBARQ|SINV|SQ !>> @SBAR|VP]"
_DEPENDENT_CLAUSE = f"@SBAR < ({_CLAUSE})"

UNITS = ("W", "S")  # these are counted, but are too many to list
PATTERNS = {
    "W": r"/^(?!HYPH$|NFP$)[A-Z]+\$?$/ <: (__ !< __)",
    "S": "_ROOT_ < __",
    "VP": "@VP > @S|SINV|SQ || MD|VBZ|VBP|VBD > (@SQ !< @VP)",
    "C": f"{_CLAUSE} || @FRAG {_AT_TOP} !<< ({_CLAUSE})",
    "T": f"{_T_UNIT} || @FRAG {_AT_TOP} !<< ({_T_UNIT})",
    "DC": _DEPENDENT_CLAUSE,
    "CT": f"{_T_UNIT} << ({_DEPENDENT_CLAUSE})",
    "CP": "@ADJP|ADVP|NP|VP < CC",
    "CN": "@NP !> @NP [<< @JJ|POS|PP|S|VBG | << (@NP $++ @NP !$+ CC)]"
    " || @SBAR [<# @WHNP | <# (IN < That|that|For|for) | <, @S] [$+ @VP | > @VP]"
    " || @S < (@VP <# VBG|TO) $+ @VP",
}
_LENGTHS = {"MLS": "W/S", "MLT": "W/T", "MLC": "W/C"}
RATIOS = _LENGTHS | {
    ratio: ratio
    for ratio in "C/S VP/T C/T DC/C DC/T T/S CT/T CP/T CP/C CN/T CN/C".split()  # noqa: SIM905
}


def complexity(source: Any, *, jobs: int = 1) -> Iterator[dict[str, Any]]:
    """Yield Lu's counts and ratios for each document. `source` is as in `find`."""
    return map(with_ratios, count(PATTERNS, source, jobs=jobs))


def with_ratios(row: dict[str, Any]) -> dict[str, Any]:
    """Add the ratios to a row of counts. One whose denominator is 0 is None."""
    for name, ratio in RATIOS.items():
        above, below = (row[part] for part in ratio.split("/"))
        row[name] = round(above / below, 4) if below else None
    return row
