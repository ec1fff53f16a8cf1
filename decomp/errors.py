"""The errors that a user can cause. Each message names the cause and the cure."""

import difflib
from collections.abc import Iterable


class DecompError(Exception):
    """Base of every error that a user can cause."""

    exit_status = 1


class InputError(DecompError):
    """A file, a key or an argument is wrong."""

    exit_status = 2


class InfeasibleError(DecompError):
    """The plant cannot meet its demands. `shortfall` is the energy missing in a year."""

    exit_status = 3

    def __init__(self, message: str, shortfall: float = 0.0) -> None:
        super().__init__(message)
        self.shortfall = shortfall


class SolverError(DecompError):
    """The solver gave no answer: it failed, or ran out of time."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    known = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.casefold()[:200], known, n=1):
        return f"Did you mean {known[nearest[0]]!r}?"
    if not known:
        return "There is none to choose from."
    listed = ", ".join(repr(choice) for choice in list(known.values())[:20])
    return f"Choose from {listed}{', ...' if len(known) > 20 else '.'}"
