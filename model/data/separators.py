"""The separator between the cells of a text file.

A comma may also be a decimal mark: ``1,5 2,5`` is two numbers, where a general CSV sniffer finds
three. A file of one column has no separator, so a semicolon is reported, which splits nothing.
"""

import re

from swarmgap.model.core.errors import InputError

# Commas and spaces come last, since they also occur inside numbers and dates.
_SEPARATORS = "\t;|, "


def find_separator(lines: list[str]) -> str:
    """The separator that Excel's ``sep=`` line names, or else the first that most lines hold."""
    if stated := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        return stated[1]
    filled = list(filter(str.strip, lines))
    spread = filled[len(filled) // 3 :: len(filled) // 50 + 1]
    sample = [re.sub(r'"[^"]*"', "0", line[:2000]).strip(" ") for line in spread]
    sample = [line for line in sample if re.search(r"\d", line)] or sample
    for mark in _SEPARATORS:
        if 2 * sum(mark in line.strip() for line in sample) > len(sample):
            spaced = all(re.search(r"\d,\d+ +-?\d+,\d", line) for line in sample)
            return " " if mark == "," and spaced else mark
    return "\t" if any("\t" in line for line in sample) else ","


def table_separator(name: object, lines: list[str], decimal: str | None) -> str:
    """The separator of a table whose decimal mark is ``decimal``, or unknown if that is None."""
    separator = find_separator(lines)
    body = [line for line in lines[:60] if line.strip()]
    pairs = [line for line in body if re.fullmatch(r" *-?\d+,\d+ *%? *", line)]
    one_column = 2 * len(pairs) > len(body) and sum("," in line for line in body) == len(pairs)
    if separator != "," or not one_column or decimal == ".":
        return separator
    if len(pairs) == len(body) and decimal is None:
        raise _ambiguity(name, pairs[0], "pass --decimal point or --decimal comma")
    return ";"


def answers_separator(path: object, lines: list[str], pairs_fit: bool) -> str:
    """The separator of a file of answers, which may be one column with decimal commas.

    ``pairs_fit`` says that two numbers make an answer, so that ``0,25`` may be two numbers.
    """
    numeric = [line for line in lines if re.search(r"(?<![\w.])\d", line)] or lines
    separator = find_separator(lines[:1] * lines[0].startswith("sep=") + numeric)
    if separator != ",":
        return separator
    body = [line.strip() for line in lines if not re.search(r"[^-+\d,%\seE]", line)]
    if any(re.search(r"\d,\d+ +-?\d", line) for line in body):
        return " "
    headed = any("," in line for line in lines if line.strip() not in body)
    body = [line for line in body if line]
    if headed or not all(re.fullmatch(r"-?\d+(,\d+)?([eE][-+]?\d+)?%?", line) for line in body):
        return ","
    if not all(re.fullmatch(r"-?\d+,(0|[1-9]\d*)", line) for line in body):
        return ";"
    if pairs_fit or set(body) <= {"0,0", "0,1", "1,0", "1,1"}:
        return ","
    if all(line.startswith(("0,", "-0,")) for line in body):
        return ";"
    raise _ambiguity(path, body[0], "save the numbers with decimal points")


def _ambiguity(name: object, line: str, remedy: str) -> InputError:
    return InputError(
        f"{name}: {line} could be two numbers, or one with a decimal comma. "
        f"Add a row of names, or {remedy}."
    )
