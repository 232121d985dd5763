"""Choices of model and search. Light, so that the command line can import it at once."""

from dataclasses import dataclass
from typing import Literal, get_args

from factored_astar.errors import InputError, LimitError

Projection = Literal["both", "pcfg", "dep"]
Dependencies = Literal["phrase", "ud", "enhanced"]
Search = Literal["astar", "uniform", "exhaustive"]

ESTIMATORS = ("neural", "counts", "joint", "loglinear")  # the last is an older name of the first
PCFGS = ("basic", "pa", "ling")
DEPENDENCY_MODELS = ("basic", "val")

DEFAULT_MAX_LENGTH = 120
MAX_LENGTH = 300
MAX_K = 1000
# The other searches are for comparison, and take in the whole chart.
DEFAULT_MAX_EDGES = {"astar": 2_000_000, "uniform": 30_000_000, "exhaustive": 30_000_000}
MAX_EDGES = 500_000_000


@dataclass(frozen=True)
class Options:
    k: int = 1
    projection: Projection = "both"
    search: Search = "astar"
    max_length: int = DEFAULT_MAX_LENGTH
    max_edges: int | None = None
    dependencies: Dependencies | None = None  # by default, "phrase" if the model has phrases
    confidence: bool = False
    functions: bool = False
    explain: bool = False

    def __post_init__(self) -> None:
        check_choice("projection", self.projection, get_args(Projection))
        check_choice("search", self.search, get_args(Search))
        if self.dependencies is not None:
            check_choice("dependencies", self.dependencies, get_args(Dependencies))
        for name, limit in (("k", MAX_K), ("max_length", MAX_LENGTH), ("max_edges", MAX_EDGES)):
            value = getattr(self, name)
            if value is None and name == "max_edges":
                continue
            if not hasattr(value, "__index__"):
                raise TypeError(f"{name} must be an integer")
            if value < 1:
                raise InputError(f"{name} must be at least 1")
            if value > limit:
                raise LimitError(f"{name} is above the limit of {limit:,}")
        if self.k > 1 and self.search == "exhaustive":
            raise InputError("the exhaustive chart finds only the best tree; use k=1")

    @property
    def asks_for_ud(self) -> bool:
        return self.dependencies in ("ud", "enhanced")

    @property
    def budget(self) -> int:
        return self.max_edges or DEFAULT_MAX_EDGES[self.search]


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
