"""Options: facts that a mapping needs from the site file."""

from decimal import Decimal

from bridge.files.fields import choose, parse_flag, parse_number
from bridge.files.mistakes import suggestion
from bridge.mapping.registers import spell
from bridge.mapping.schema import OptionEntry
from bridge.mapping.values import spell_bounds, within

Option = Decimal | str | bool


class BadOptions(ValueError):
    def __init__(self, problems: dict[str, str]) -> None:
        self.problems = problems
        super().__init__("; ".join(f"option {name}: {problem}" for name, problem in problems.items()))


def parse_option(entry: OptionEntry, given: object) -> Option:
    if entry.choices:
        return choose(entry.choices)(given)
    if entry.default is not None and entry.default.lower() in ("true", "false"):
        return parse_flag(given)
    number = parse_number(given)
    if not within(number, (entry.min, entry.max)):
        raise ValueError(f"expected {spell_bounds((entry.min, entry.max))}, found {spell(number)}")
    return number


def describe_option(entry: OptionEntry) -> str:
    kind = " or ".join(entry.choices) or entry.unit
    return (entry.description or "see the mapping").rstrip(".") + (f" ({kind})" if kind else "")


def resolve_options(declared: dict[str, OptionEntry], given: dict[str, str]) -> dict[str, Option]:
    options: dict[str, Option] = {}
    problems = {
        name: "this mapping has no such option" + suggestion(name, declared)
        for name in given.keys() - declared.keys()
    }
    for name, entry in declared.items():
        text = given.get(name, entry.default)
        try:
            if text is None:
                raise ValueError(f"is required by this mapping: {describe_option(entry)}")
            options[name] = parse_option(entry, text)
        except ValueError as error:
            problems[name] = str(error)
    if problems:
        raise BadOptions(problems)
    return options


def sample_options(declared: dict[str, OptionEntry]) -> dict[str, str]:
    """Any valid value for each required option, to look at a mapping that no site uses."""
    return {
        name: entry.choices[0] if entry.choices else spell(entry.max or entry.min or 1)
        for name, entry in declared.items()
        if entry.default is None
    }
