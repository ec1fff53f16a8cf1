"""Collects all that is wrong with a case, so that one message can list it."""

import copy
import typing
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from decomp.errors import InputError, did_you_mean

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]
MOST_LISTED = 40


class Faults:
    """Faults by the dotted key that each concerns."""

    def __init__(self, label: str) -> None:
        self.label = label
        self._found: list[str] = []
        self._dropped: list[str] = []

    def add(self, key: str, message: str) -> None:
        follows_another = any(f"{dropped}.".startswith(f"{key}.") for dropped in self._dropped)
        line = f"{key}: {message}" if key else message
        if not follows_another and line not in self._found:
            self._found.append(line)

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Record an `InputError` of the enclosed code, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.add(key, str(error))

    def known(self, key: str, name: str, choices: Iterable[str], what: str) -> bool:
        """Whether `name` is among `choices`; a fault if not."""
        names = list(choices)
        if name not in names:
            self.add(key, f"there is no {what} {name!r}. {did_you_mean(name, names)}")
        return name in names

    def validate(
        self, model: type[Model], data: Any, key: str = "", *, siblings: Sequence[str] = ()
    ) -> Model | None:
        """`data` as `model`. Faulty keys are recorded and left out, so that the rest can be checked too."""
        dropped: list[str] = []
        try:
            while True:
                try:
                    return model.model_validate(data)
                except ValidationError as error:
                    details = error.errors(include_url=False)
                places = [_place(detail) for detail in details]
                if not dropped:
                    for place, detail in zip(places, details, strict=True):
                        self.add(dotted(key, place), _explain(model, place, detail, siblings))
                dropped += [dotted(key, place) for place in places]
                data = copy.deepcopy(data)
                removed = [_remove(data, place) for place in places]
                if not any(removed):
                    return None
        finally:
            self._dropped += dropped

    def raise_any(self) -> None:
        if self._found:
            raise self.error()

    def error(self) -> InputError:
        if len(self._found) == 1:
            return InputError(f"{self.label}: {self._found[0]}")
        lines = [f"\n  - {line}" for line in self._found[:MOST_LISTED]]
        more = "\n  - and more" if len(self._found) > MOST_LISTED else ""
        return InputError(f"{self.label} has {len(self._found)} faults:{''.join(lines)}{more}")


def dotted(key: str, place: Place) -> str:
    """A key as the user would look for it; positions in lists count from 1."""
    for part in place:
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    return key.removeprefix(".")


def _place(detail: ErrorDetails) -> Place:
    tags = ("<number>", "<text>", "<list>", "<table>", "<curve>", "<schedule>")
    return tuple(part for part in detail["loc"] if part not in tags)


def _remove(data: Any, place: Place) -> bool:
    """Delete the innermost key on the way to `place` that exists."""
    holder: tuple[dict[Any, Any], Any] | None = None
    for part in place:
        if isinstance(data, dict) and part in data:
            holder = (data, part)
        elif not (isinstance(data, list) and isinstance(part, int) and part < len(data)):
            break
        data = data[part]  # type: ignore[index]
    if holder:
        del holder[0][holder[1]]
    return holder is not None


def _explain(model: type[BaseModel], place: Place, detail: ErrorDetails, siblings: Sequence[str]) -> str:
    if detail["type"] == "extra_forbidden":
        choices = [*_keys_beside(model, place), *(siblings if len(place) == 1 else ())]
        return f"unknown key. {did_you_mean(str(place[-1]), choices)}"
    if detail["type"] == "missing":
        return "is missing. Add it."
    if detail["type"] == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    given = repr(detail["input"])
    wanted = "should be a table" if detail["type"] in ("model_type", "dict_type") else detail["msg"]
    wanted = wanted.removeprefix("Input ").replace("a valid ", "a ")
    return f"{wanted}, not {given[:60]}{'...' if len(given) > 60 else ''}."


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The pydantic models that a type annotation mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in models_in(argument)]


def _keys_beside(model: type[BaseModel], place: Place) -> list[str]:
    models = [model]
    for part in place[:-1]:
        fields = [m.model_fields[str(part)] for m in models if part in m.model_fields]
        models = [inner for field in fields for inner in models_in(field.annotation)] or models
    return [name for candidate in models for name in candidate.model_fields]
