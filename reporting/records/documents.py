"""The JSON documents. Every other rendering is made from these."""

from typing import Any

FORMAT = 1

Document = dict[str, Any]
