"""Counts and lists of names in messages."""

import pytest

from swarmgap.model.core.phrases import counted, listed


@pytest.mark.parametrize(
    ("names", "plain", "in_prose"),
    [
        ("", "", ""),
        ("a", "a", "a"),
        ("abc", "a, b, c", "a, b and c"),
        ("abcde", "a, b, c and 2 more", "a, b, c and 2 more"),
    ],
)
def test_a_list_names_no_more_than_its_limit(names, plain, in_prose):
    assert listed(list(names), 3) == plain
    assert listed(list(names), 3, last=" and ") == in_prose


def test_a_count_agrees_with_its_noun():
    assert [counted(n, "asset") for n in (0, 1, 1200)] == ["0 assets", "1 asset", "1,200 assets"]
