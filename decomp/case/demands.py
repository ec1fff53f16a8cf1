"""Reads the demands of a case."""

from collections.abc import Callable, Mapping

import numpy as np

from decomp.case.grid import Floats
from decomp.case.parts import Demand
from decomp.case.schema import DemandSpec
from decomp.case.tables import Table, read_streams
from decomp.case.technology import Setting, StreamProfile
from decomp.case.values import ABSOLUTE_ZERO, Values
from decomp.errors import InputError
from thermo_models import StreamSpec

_FORMS = ({"load", "carrier"}, {"load", "t_supply", "t_return"}, {"streams"})


def read_demand(
    name: str, spec: DemandSpec, setting: Setting, open_table: Callable[[str], Table], values: Values
) -> Demand:
    key = f"demands.{name}"
    if {field for form in _FORMS for field in form if getattr(spec, field) is not None} not in _FORMS:
        raise InputError(
            "give `load` with `carrier`; or `load` with `t_supply` and `t_return`; or `streams`."
        )
    if spec.unmet_penalty is not None and spec.carrier is None:
        raise InputError(
            "only a carrier's load may go unmet. Remove `unmet_penalty`, or add a backup boiler."
        )
    dt_half = setting.dt_half if spec.dt_half is None else values.number(f"{key}.dt_half", spec.dt_half, "K")

    def constant(value: float) -> Floats:
        return np.full(values.grid.steps, value)

    if spec.load is None:
        listed = spec.streams or []
        if isinstance(listed, str):
            listed = [StreamSpec.model_validate(row) for row in read_streams(open_table(listed))]
        streams = tuple(
            StreamProfile(
                stream.name,
                setting.site,
                stream.kind == "hot",
                constant(stream.t_in),
                constant(stream.t_out),
                constant(stream.heat),
                constant(dt_half if stream.dt_half is None else stream.dt_half),
            )
            for stream in (item.stream(f"stream {number}") for number, item in enumerate(listed, 1))
        )
        return Demand(name, sum((s.heat for s in streams if not s.hot), constant(0.0)), streams=streams)

    load = values.profile(f"{key}.load", spec.load, values.power)
    if spec.t_supply is not None and spec.t_return is not None:
        supply = values.profile(f"{key}.t_supply", spec.t_supply, "°C", ABSOLUTE_ZERO)
        back = values.profile(f"{key}.t_return", spec.t_return, "°C", ABSOLUTE_ZERO)
        values.require(
            ~(supply < back),
            lambda step: (
                f"the supply ({supply[step]:g} °C) is below the return ({back[step]:g} °C). Correct it, or "
                "empty those cells and let `fill_gaps` under [tables] interpolate them."
            ),
        )
        network = StreamProfile("network", setting.site, False, back, supply, load, constant(dt_half))
        return Demand(name, load, streams=(network,))

    carrier = spec.carrier or ""
    values.faults.known(f"{key}.carrier", carrier, setting.balances, "carrier")
    penalty = spec.unmet_penalty
    return Demand(
        name,
        load,
        carrier=setting.balances.get(carrier),
        unmet_penalty=None
        if penalty is None
        else values.number(f"{key}.unmet_penalty", penalty, values.price),
    )


def network_conditions(demands: Mapping[str, Demand], site: str) -> dict[str, Floats]:
    """The temperatures that a site's units follow: its networks' hottest supply and coldest return."""
    networks = [
        stream
        for demand in demands.values()
        for stream in demand.streams
        if stream.site == site and stream.heat is demand.load
    ]
    if not networks:
        return {}
    return {
        "supply_temperature": np.max([network.t_out for network in networks], axis=0),
        "return_temperature": np.min([network.t_in for network in networks], axis=0),
    }
