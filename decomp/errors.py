"""The errors that a user can cause. Each message names the cause and the cure."""

import difflib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any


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


def check_type(name: str, value: object, kind: Any, wanted: str) -> None:
    """Refuse an argument of a public function that is no instance of `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"`{name}` is of the type {type(value).__name__}. Give {wanted}.")


def as_path(name: str, value: str | os.PathLike[str]) -> Path:
    check_type(name, value, str | os.PathLike, "a path")
    return Path(value)


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    known = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(str(word).casefold()[:200], known, n=1):
        return f"Did you mean {known[nearest[0]]!r}?"
    if not known:
        return "There is none to choose from."
    listed = ", ".join(repr(choice) for choice in list(known.values())[:20])
    return f"Choose from {listed}{', ...' if len(known) > 20 else '.'}"
