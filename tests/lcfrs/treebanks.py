"""Random trees with crossing branches."""

from pathlib import Path

from factored_astar.lcfrs.tree import TreeBuilder

SAMPLE = Path(__file__).parents[2] / "examples" / "lcfrs" / "dutch.discbracket"


def random_tree(random, longest=7, words="uvw", tags="abc"):
    builder = TreeBuilder()
    free = [
        builder.token(position, random.choice(words), random.choice(tags))
        for position in range(random.randint(1, longest))
    ]
    while random.random() < 0.85:
        phrase = builder.phrase(random.choice("XY"))
        for node in random.sample(free, min(len(free), random.choice([1, 2, 2, 2, 3, 4]))):
            builder.parents[node] = phrase
            builder.functions[node] = random.choice(["hd", "mod", "mod"])
            free.remove(node)
        free.append(phrase)
    return builder.build()
