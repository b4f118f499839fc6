"""The one error that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class FrailnetError(ValueError):
    """A problem with the user's files or settings. Commands print it without a traceback.

    The message names the file, the cause and, where there is one, the fix.
    """


def suggest(name: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    by_lower = {str(k).lower(): str(k) for k in known}
    near = get_close_matches(str(name).lower(), by_lower, n=1)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
