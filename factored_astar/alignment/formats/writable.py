"""The part of an alignment that the writers read."""

from typing import Any, ClassVar, Protocol


class Writable(Protocol):
    """These fields of an `Alignment`. It is a dataclass, and JSON gives all its fields."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def ids(self) -> list[str]: ...
    @property
    def rows(self) -> list[str]: ...
    @property
    def descriptions(self) -> list[str]: ...
    @property
    def scoring(self) -> dict[str, Any]: ...
    @property
    def confidence(self) -> list[float] | None: ...
