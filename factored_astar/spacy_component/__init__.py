"""The parser in a spaCy pipeline: `nlp.add_pipe("factored_astar")`. spaCy imports this itself."""

__all__ = ["NonConstituentException"]


class NonConstituentException(ValueError):
    """A constituent's attribute was asked of a span that is none. The name is benepar's."""
