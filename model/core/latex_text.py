"""Any text as LaTeX that compiles with every engine and needs no package."""

from __future__ import annotations

import re
import unicodedata
from functools import cache

from swarmgap.model.core.phrases import printable

# pylatexenc leaves these alone or turns them into other signs.
_SIGNS = {
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after the end of a row, this and the star would be read as its options
    "*": "{*}",
}
# Many of pylatexenc's commands need a package or another font encoding. It is asked only for
# ASCII and these characters. Latin letters under one of these accents need no package either.
_NATIVE = "ßæÆœŒøØłŁı–—‘’“”…€£¥°±×·§©®µ−≤≥≈∞ℓαβγδεζηθικλμνξοπρςστυφχψω"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENT_COMMANDS = dict(zip(_ACCENTS, "`'^~=u.\"rHvc", strict=True))

# Any other character is set where the font has it, and otherwise named by its code point.
_ANY_CHARACTER = r"""\providecommand{\unichar}[1]{\ifdefined\Uchar
  \iffontchar\font"#1 \Uchar"#1 \else{[U+#1]}\fi\else{[U+#1]}\fi}"""


def escape(text: str) -> str:
    composed = unicodedata.normalize("NFC", printable(text))
    escaped = "".join(map(_character, composed))
    # LaTeX would join a pair of hyphens or commas into one sign.
    return re.sub(r"([-,])(?=\1)", r"\1\\kern0pt{}", escaped)


@cache
def _character(character: str) -> str:
    from pylatexenc.latexencode import unicode_to_latex

    if character in _SIGNS:
        return _SIGNS[character]
    if character.isascii() or character in _NATIVE:
        return str(unicode_to_latex(character))
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENT_COMMANDS[marks[0]]}{{{letter}}}"
    return f"\\unichar{{{ord(character):04X}}}"


def preface(latex: str) -> str:
    """The definitions that must stand before LaTeX that holds escaped text."""
    return f"{_ANY_CHARACTER}\n" if r"\unichar" in latex else ""
