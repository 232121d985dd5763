"""The parser in a spaCy pipeline: `nlp.add_pipe("factored_astar")`. spaCy imports this itself."""

__all__: list[str] = []
