"""The output formats of `factored-astar lcfrs parse`: from parses to pieces of text."""

import json
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from factored_astar._batch.records import Answer, Record
from factored_astar.lcfrs.formats.export import to_export
from factored_astar.lcfrs.parser.result import Parse
from factored_astar.text.controls import escaped_in_json, spelt_out


@dataclass(frozen=True)
class DiscontinuousWriter:
    """Turns a parse into its answer, in whichever process found it."""

    form: str
    k: int
    width: int | None  # of the terminal
    remarks: bool  # whether to say why a parse is not exact

    def __call__(self, record: Record, parse: Parse) -> Answer:
        if record.fault:  # already reported
            parse = parse._refused()
        remark = parse._remark() if self.remarks else None
        content = self._content(parse, record.number)
        return Answer(
            spelt_out(content) if isinstance(content, str) else content, parse.reason, remark
        )

    def _content(self, parse: Parse, number: int) -> Any:
        ranked, several = [parse, *parse.alternatives], self.k > 1
        if self.form == "json":
            return _json(parse, several) + "\n"
        if self.form == "export":
            return "".join(to_export(each.tree, number=number) + "\n" for each in ranked)
        if self.form in ("svg", "html"):
            return [
                each._picture()._replace(title=f"Sentence {number}, tree {rank}" * several)
                for rank, each in enumerate(ranked, 1)
            ]
        if self.form == "pretty":
            return "".join(
                f"{rank}. score {each.score:.2f}\n" * several + each.pretty(self.width) + "\n\n"
                for rank, each in enumerate(ranked, 1)
            )
        key = "derivation" if self.form == "derivation" else "tree"
        # With -k, a blank line ends each sentence's trees.
        return "".join(each._analysis().get(key, "") + "\n" for each in ranked) + "\n" * several


def _json(parse: Parse, several: bool) -> str:
    fields = parse.to_json()
    if several:
        fields.setdefault("alternatives", [])
    count = fields.pop("count", None)
    text = escaped_in_json(json.dumps(fields, ensure_ascii=False))
    # Python's own `str` refuses integers of more than a few thousand digits.
    return text if count is None else f'{text[:-1]}, "count": {Decimal(count)}}}'
