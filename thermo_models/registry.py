"""The unit models that a case file can name."""

from functools import cache
from typing import TypeVar

from thermo_models.converter import Converter
from thermo_models.model import ModelError, UnitModel

ENTRY_POINT_GROUP = "decomp.models"

_BUILT_IN: tuple[type[UnitModel], ...] = (Converter,)
_registered: dict[str, type[UnitModel]] = {}

ModelType = TypeVar("ModelType", bound=type[UnitModel])


def register(cls: ModelType) -> ModelType:
    """Let case files name a unit model of your own. Registering a name again replaces the earlier class."""
    _registered[_name_of(cls)] = cls
    return cls


def available_models() -> dict[str, type[UnitModel]]:
    """The built-in models, those of installed packages and those registered, by their names in a case."""
    return {cls.model: cls for cls in _BUILT_IN} | _installed() | _registered


def _name_of(cls: object) -> str:
    if not (isinstance(cls, type) and issubclass(cls, UnitModel)):
        raise ModelError(f"{cls!r} is not a unit model: derive it from thermo_models.UnitModel")
    if missing := [*(key for key in ("model", "load") if not hasattr(cls, key)), *cls.__abstractmethods__]:
        raise ModelError(f"the unit model {cls.__name__} must define {' and '.join(missing)}")
    if any(cls.model == other.model and cls is not other for other in _BUILT_IN):
        raise ModelError(f"{cls.model!r} is a built-in model: give {cls.__name__} another `model` name")
    return cls.model


@cache
def _installed() -> dict[str, type[UnitModel]]:
    from importlib.metadata import entry_points

    models = {}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            cls = entry.load()
        except Exception as error:  # another package's import can fail in any way
            raise ModelError(
                f"the unit model {entry.name!r} ({entry.value}) failed to load: {error}. "
                "Mend or uninstall its package"
            ) from error
        models[_name_of(cls)] = cls
    return models
