"""Unit models of energy conversion: parameters in; flows, streams and state points out."""

from thermo_models.boiler import Boiler
from thermo_models.chillers import AbsorptionChiller, ElectricChiller
from thermo_models.chp import CHP
from thermo_models.collectors import ConcentratingCollector, SolarCollector
from thermo_models.combustion_plants import BPST, BRC
from thermo_models.converter import Converter, StreamSpec
from thermo_models.cooler import Cooler
from thermo_models.electric_heater import ElectricHeater
from thermo_models.fuels import FUELS, Fuel
from thermo_models.gas_engine import GasEngine
from thermo_models.gas_turbine import GasTurbine
from thermo_models.gasification_plants import BIGCC, BIGGE, BIGGT
from thermo_models.gasifier import Gasifier
from thermo_models.heat_pump import HeatPump
from thermo_models.model import Condition, ModelError, Parameters, UnitModel, carrier, parameter
from thermo_models.orc import ORC
from thermo_models.pv import PV
from thermo_models.registry import available_models, register
from thermo_models.results import Cost, Exchange, Mode, StatePoint, Stream
from thermo_models.sng import SNG
from thermo_models.steam_cycle import SteamCycle
from thermo_models.wind_turbine import WindTurbine

__all__ = [
    "BIGCC",
    "BIGGE",
    "BIGGT",
    "BPST",
    "BRC",
    "CHP",
    "FUELS",
    "ORC",
    "PV",
    "SNG",
    "AbsorptionChiller",
    "Boiler",
    "ConcentratingCollector",
    "Condition",
    "Converter",
    "Cooler",
    "Cost",
    "ElectricChiller",
    "ElectricHeater",
    "Exchange",
    "Fuel",
    "GasEngine",
    "GasTurbine",
    "Gasifier",
    "HeatPump",
    "Mode",
    "ModelError",
    "Parameters",
    "SolarCollector",
    "StatePoint",
    "SteamCycle",
    "Stream",
    "StreamSpec",
    "UnitModel",
    "WindTurbine",
    "available_models",
    "carrier",
    "parameter",
    "register",
]
