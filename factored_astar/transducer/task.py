"""Searching lines in batches, and writing each one's record."""

import json
import math
from dataclasses import dataclass
from typing import Any

from factored_astar._batch.records import Answer, Record
from factored_astar._batch.task import Task
from factored_astar.transducer.result import Transduction
from factored_astar.transducer.searcher import Method, Searcher


@dataclass(frozen=True)
class Searching(Task[Record, Answer]):
    """The options are those of `Searcher.search`."""

    machines: Searcher
    form: str
    k: int
    method: Method
    max_nodes: int
    characters: bool

    def run(self, batch: list[Record]) -> list[Answer]:
        return [self._answer(record, self._search(record.sentence)) for record in batch]

    def stand_in(self, item: Record, cause: str) -> Answer:
        lost = Transduction(output=None, cost=math.inf, exact=False, bound=-math.inf, problem=cause)
        return self._answer(item, lost)._replace(fault=True)

    def tokens(self, item: Record) -> int:
        return len(item.sentence)

    def warm_up(self) -> None:
        """Also refuses, before any line is read, a method that the machines do not allow."""
        self.machines.search([], method=self.method, max_nodes=1)

    def _search(self, line: str) -> Transduction:
        return self.machines.search(
            line, k=self.k, method=self.method, max_nodes=self.max_nodes, characters=self.characters
        )

    def _answer(self, record: Record, result: Transduction) -> Answer:
        content = (_json if self.form == "json" else _text)(result, self.k)
        return Answer(content + "\n", remark=result.problem, place=record.place)


def _text(result: Transduction, k: int) -> str:
    if result.output is None:
        lines = [f"\tInfinity\t{'impossible' if result.exact else 'unproved'}"]
    else:
        status = "optimal" if result.cost == result.bound else "unproved"
        ranked = [(result.output, result.cost), *result.alternatives]
        join = result.separator.join
        lines = [f"{join(output)}\t{cost:.12g}\t{status}" for output, cost in ranked]
    return "\n".join(lines) + ("\n" if k > 1 else "")


def _json(result: Transduction, k: int) -> str:
    record: dict[str, Any] = {
        "output": result.output,
        "cost": result.cost if math.isfinite(result.cost) else None,
        "exact": result.exact,
        "bound": result.bound if math.isfinite(result.bound) else None,
        "nodes": result.nodes,
    }
    if k > 1:
        record["alternatives"] = [alternative._asdict() for alternative in result.alternatives]
    if result.problem:
        record["problem"] = result.problem
    return json.dumps(record, ensure_ascii=False)
