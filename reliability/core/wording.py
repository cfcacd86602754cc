"""Pieces of messages."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggestion(word: str, known: Iterable[object]) -> str:
    """The end of an error message: the nearest known word, or else all of them."""
    options = sorted(str(option) for option in known)
    close = get_close_matches(word, options, n=1, cutoff=0.7)
    return f"did you mean '{close[0]}'?" if close else f"use one of: {', '.join(options)}"


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items for a message, cut short where there are many."""
    words = [f"{item!s:.80}" for item in items]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
