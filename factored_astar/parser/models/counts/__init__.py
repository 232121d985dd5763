"""The paper's PCFG and dependency model, estimated by counting."""

__all__: list[str] = []
