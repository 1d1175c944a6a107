"""Phrases that messages share."""

from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 8, separator: str = ", ") -> str:
    """The first few, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + more
