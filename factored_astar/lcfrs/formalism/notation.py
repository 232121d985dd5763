"""Reading a grammar file, and refusing what its formalism forbids."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from factored_astar.errors import InputError, warn
from factored_astar.lcfrs.formalism import adjoining
from factored_astar.lcfrs.formalism.rules import Argument, Predicate, Rule, Variable
from factored_astar.lcfrs.formalism.scanner import END, NAME, WORD, Scanner, check_symbols

LCFRS, RCG, TAG = FORMALISMS = "lcfrs", "rcg", "tag"


class Definition(NamedTuple):
    rules: tuple[Rule, ...]
    start: str
    weights: dict[str, float]
    formalism: str  # LCFRS or RCG; a TAG has been converted


def read_definition(lines: Iterable[str], source: str | None) -> Definition:
    try:
        return _read(Scanner(lines), source)
    except InputError as error:
        raise type(error)(error.cause, source, error.line) from None


def _read(scanner: Scanner, source: str | None) -> Definition:
    formalism, start, start_line = LCFRS, None, None
    weights: dict[str, float] = {}
    lines: dict[Rule, int] = {}
    trees: list[adjoining.ElementaryTree] = []
    while scanner.skip_line_ends():
        _, first, line = scanner.peek()
        if not first.startswith("%"):
            if formalism == TAG:
                trees.append(adjoining.read_tree(scanner))
            rule = trees[-1].rule if formalism == TAG else _read_rule(scanner)
            _check_rule(rule, formalism, line)
            lines[rule] = line
            continue
        directive = scanner.take(NAME).lower()
        if directive == "%start":
            start, start_line = scanner.take(NAME), line
        elif directive == "%weight":
            name = scanner.take(NAME)
            weights[name] = scanner.number(scanner.take(NAME))
        elif directive == "%formalism":
            formalism = scanner.take(NAME).lower()
            if formalism not in FORMALISMS or lines:
                raise InputError("%formalism is lcfrs, rcg or tag, before any rule", line=line)
        else:
            raise InputError("expected %start, %weight or %formalism", line=line)
        scanner.take(END)
    if not lines:
        raise InputError("the grammar has no rules")

    if formalism == TAG:
        rules, start = adjoining.link(trees, start, start_line, source)
        return Definition(rules, start, weights, LCFRS)
    start = start or next(iter(lines)).head.label
    _check_labels(lines, start, start_line, source)
    return Definition(tuple(lines), start, weights, formalism)


def _read_rule(scanner: Scanner) -> Rule:
    head, body = _read_predicate(scanner), []
    if scanner.accept("->"):
        while scanner.peek().kind == NAME:
            body.append(_read_predicate(scanner))
            check_symbols(len(body), scanner.line)
            scanner.accept(",")
    return Rule(head, tuple(body), scanner.features())


def _read_predicate(scanner: Scanner) -> Predicate:
    label = scanner.take(NAME)
    scanner.take("(")
    arguments = [_read_argument(scanner)]
    while scanner.accept(","):
        arguments.append(_read_argument(scanner))
        check_symbols(sum(len(argument) or 1 for argument in arguments), scanner.line)
    scanner.take(")")
    return Predicate(label, tuple(arguments))


def _read_argument(scanner: Scanner) -> Argument:
    symbols: list[Variable | str] = []
    while (kind := scanner.peek().kind) in (NAME, WORD):
        text = scanner.take(kind)
        symbols.append(Variable(text) if kind == NAME else text)
        check_symbols(len(symbols), scanner.line)
    if not symbols:
        raise InputError('an argument is missing; write "" for the empty string', line=scanner.line)
    return tuple(symbol for symbol in symbols if symbol != "")


def _check_rule(rule: Rule, formalism: str, line: int) -> None:
    sides = ([rule.head], rule.body)
    size = max(sum(len(a) or 1 for p in side for a in p.arguments) for side in sides)
    check_symbols(size, line)
    if formalism == RCG:
        return

    def refuse(cause: str) -> None:
        raise InputError(f"{cause}, which an LCFRS forbids (but see %formalism rcg)", line=line)

    for predicate in rule.body:
        if any(len(a) != 1 or isinstance(a[0], str) for a in predicate.arguments):
            refuse(f"{predicate} has an argument that is not one variable")
    used = Counter(rule.head.variables())
    bound = Counter(variable for predicate in rule.body for variable in predicate.variables())
    for variable in bound | used:
        if used[variable] > 1:
            refuse(f"the rule copies {variable.name}")
        elif bound[variable] > 1:
            refuse(f"the rule copies {variable.name} on its right-hand side")
        elif not used[variable]:
            refuse(f"the rule erases {variable.name}")
        elif not bound[variable]:
            refuse(f"{variable.name} is not in quotes, so it is a variable that nothing derives")


def _check_labels(
    lines: dict[Rule, int], start: str, start_line: int | None, source: str | None
) -> None:
    first_use: dict[str, tuple[int, int]] = {}
    for rule, line in lines.items():
        for label, arguments in (rule.head, *rule.body):
            fan_out, earlier = first_use.setdefault(label, (len(arguments), line))
            if fan_out != len(arguments):
                cause = f"{label} has fan-out {len(arguments)} here but {fan_out} on line {earlier}"
                raise InputError(cause, line=line)
    defined = {rule.head.label for rule in lines}
    if start not in defined:
        raise InputError(f"the start symbol {start} has no rule", line=start_line)
    fan_out, line = first_use[start]
    if fan_out != 1:
        raise InputError(f"the start symbol {start} has fan-out {fan_out}, not 1", line=line)
    for label, (_, line) in first_use.items():
        if label not in defined:
            warn(f"{label} has no rule", source, line)
