"""Unit models of energy conversion: parameters in; flows, streams and state points out."""

from thermo_models.converter import Converter, StreamSpec
from thermo_models.fuels import FUELS, Fuel
from thermo_models.model import Condition, ModelError, Parameters, UnitModel, carrier, parameter
from thermo_models.registry import available_models, register
from thermo_models.results import Cost, Exchange, Mode, StatePoint, Stream

__all__ = [
    "FUELS",
    "Condition",
    "Converter",
    "Cost",
    "Exchange",
    "Fuel",
    "Mode",
    "ModelError",
    "Parameters",
    "StatePoint",
    "Stream",
    "StreamSpec",
    "UnitModel",
    "available_models",
    "carrier",
    "parameter",
    "register",
]
