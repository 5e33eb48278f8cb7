"""Keeps names in any script legible in a figure."""

from __future__ import annotations

from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from swarmgap.reporting.render.layout import printable

# Both come with Matplotlib. The first suits a paper's text, and is embedded in a PDF far quicker.
_FONTS = ("STIXGeneral", "DejaVu Sans")
# TrueType fonts of Windows, macOS or Linux, with Chinese, Japanese, Korean or Indic scripts.
_FALLBACKS = (
    *("Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Arial Unicode MS"),
    *("WenQuanYi Micro Hei", "WenQuanYi Zen Hei", "Droid Sans Fallback", "IPAGothic"),
    *("NanumGothic", "Noto Sans Devanagari", "Noto Sans Thai"),
)


@cache
def font_families() -> list[str]:
    installed = set(fontManager.get_font_names())
    return [*_FONTS, *(family for family in _FALLBACKS if family in installed)]


def legible(text: str, longest: int | None = None) -> str:
    """A character that no font has is named by its code point, and a long text loses its middle."""
    lines = (map(_character, printable(line)) for line in text.split("\n"))
    return "\n".join(_shortened("".join(line), longest) for line in lines)


def _shortened(line: str, longest: int | None) -> str:
    if longest is None or len(line) <= longest:
        return line
    return f"{line[: longest // 2]}…{line[1 - longest // 2 :]}"


@cache
def _character(character: str) -> str:
    fonts = (get_font(findfont(FontProperties(family=[family]))) for family in font_families())
    if character.isascii() or any(font.get_char_index(ord(character)) for font in fonts):
        return character
    return f"[U+{ord(character):04X}]"
