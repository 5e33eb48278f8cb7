"""What ``swarmgap methods`` shows, read from the methods' own classes."""

from __future__ import annotations

import re
from dataclasses import fields
from inspect import cleandoc
from typing import Any

from swarmgap.heuristics.registry import DEFAULT_METHOD, SEARCHES


def describe(name: str) -> dict[str, Any]:
    kind: Any = SEARCHES[name]
    meanings: dict[str, str] = {}
    for ancestor in reversed(kind.__mro__):
        attributes = cleandoc(ancestor.__doc__ or "").partition("Attributes:")[2]
        meanings |= re.findall(r"(?m)^ {4}(\w+): (.*(?:\n {8}.*)*)", attributes)
    return {
        "name": name,
        "version": kind.version,
        "is_default": name == DEFAULT_METHOD,
        "summary": _plain(kind.__doc__.partition("Attributes:")[0]),
        "source": kind.source,
        "needs": kind.needs,
        "parameters": [
            {"name": p.name, "default": p.default, "meaning": _plain(meanings.get(p.name, ""))}
            for p in fields(kind)
        ],
    }


def _plain(text: str) -> str:
    return " ".join(text.replace("``", "").split())
