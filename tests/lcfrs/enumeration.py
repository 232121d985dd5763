"""Random LCFRSs, and their derivations by plain recursion."""

from functools import cache
from itertools import product

FAN_OUTS = {"S": 1, "A": 2, "B": 1, "C": 3}


def random_rules(random):
    """Rules (label, arguments, children, weight). A symbol is a word or (child, component).

    A rule without words only has children that come later in FAN_OUTS, so every string has
    finitely many derivations.
    """
    labels = list(FAN_OUTS)
    rules = []
    for number in range(random.randint(10, 16)):
        label = labels[number % 4]
        words = random.choices("ab", k=random.choice([0, 1, 1, 2]))
        allowed = labels if words else labels[labels.index(label) + 1 :]
        rank = random.choice([0, 1, 1, 2, 2, 3, 4]) if allowed and number >= 4 else 0
        children = [random.choice(allowed) for _ in range(rank)]
        symbols = words + [(i, j) for i, c in enumerate(children) for j in range(FAN_OUTS[c])]
        random.shuffle(symbols)
        cuts = sorted(random.randint(0, len(symbols)) for _ in range(FAN_OUTS[label] - 1))
        arguments = [symbols[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
        rules.append((label, arguments, children, random.randint(-8, 8) / 4))
    return rules


def notation(rules):
    def spelt(symbol):
        return f'"{symbol}"' if isinstance(symbol, str) else "x{}_{}".format(*symbol)

    lines = ["%weight w 1"]
    for label, arguments, children, weight in rules:
        head = ", ".join(" ".join(map(spelt, argument or [""])) for argument in arguments)
        body = [
            f"{child}({', '.join(spelt((i, j)) for j in range(FAN_OUTS[child]))})"
            for i, child in enumerate(children)
        ]
        lines.append(f"{label}({head}) -> {' '.join(body)} [w={weight}]")
    return "\n".join(lines)


class TooMany(Exception):
    pass


def derivations(rules, length):
    """The string, text and score of each derivation from S with exactly `length` words."""

    @cache
    def expand(label, size):
        found = []
        for head, arguments, children, weight in rules:
            spare = size - sum(isinstance(s, str) for argument in arguments for s in argument)
            for sizes in product(range(spare + 1), repeat=len(children)) if head == label else ():
                if sum(sizes) != spare:
                    continue
                for below in product(*map(expand, children, sizes)):
                    strings = [
                        "".join(s if isinstance(s, str) else below[s[0]][0][s[1]] for s in argument)
                        for argument in arguments
                    ]
                    shown = ", ".join(" ".join(string) or "ε" for string in strings)
                    text = " ".join([f"({label} <{shown}>", *(b[1] for b in below)]) + ")"
                    found.append((strings, text, weight + sum(b[2] for b in below)))
                    if len(found) > 300:
                        raise TooMany
        return found

    return [(strings[0], text, score) for strings, text, score in expand("S", length)]
