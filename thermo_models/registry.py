"""The unit models that a case file can name."""

from functools import cache
from typing import TypeVar

from thermo_models.boiler import Boiler
from thermo_models.chillers import AbsorptionChiller, ElectricChiller
from thermo_models.chp import CHP
from thermo_models.collectors import ConcentratingCollector, SolarCollector
from thermo_models.combustion_plants import BPST, BRC
from thermo_models.converter import Converter
from thermo_models.cooler import Cooler
from thermo_models.electric_heater import ElectricHeater
from thermo_models.gas_engine import GasEngine
from thermo_models.gas_turbine import GasTurbine
from thermo_models.gasification_plants import BIGCC, BIGGE, BIGGT
from thermo_models.gasifier import Gasifier
from thermo_models.heat_pump import HeatPump
from thermo_models.model import ModelError, UnitModel
from thermo_models.orc import ORC
from thermo_models.pv import PV
from thermo_models.sng import SNG
from thermo_models.steam_cycle import SteamCycle
from thermo_models.wind_turbine import WindTurbine

ENTRY_POINT_GROUP = "decomp.models"

_BUILT_IN: tuple[type[UnitModel], ...] = (
    Converter,
    Boiler,
    SteamCycle,
    ORC,
    Gasifier,
    GasEngine,
    GasTurbine,
    Cooler,
    HeatPump,
    BPST,
    BRC,
    BIGGE,
    BIGGT,
    BIGCC,
    SNG,
    CHP,
    ElectricChiller,
    AbsorptionChiller,
    ElectricHeater,
    PV,
    WindTurbine,
    SolarCollector,
    ConcentratingCollector,
)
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
