"""Phrases that messages share, and text made safe for a table."""

import re
from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 8, separator: str = ", ") -> str:
    """The first few, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + more


def ways_to_try(ways: Sequence[str]) -> str:
    *first, last = dict.fromkeys(ways)
    return f"Try {', '.join(first)}, or {last}." if first else f"Try {last}."


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if re.match(r"\s*[-=+@＝＋－＠\t\r\n]", text) else text
