"""Every cost and impact of a plant, as linear terms in the quantities of its dispatch.

The formulation builds its objectives from these entries, and the analysis adds them up for a dispatch,
so the two cannot disagree.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from decomp.case.case import Case, Modes
from decomp.case.grid import Floats
from decomp.case.parts import Carrier, Unit
from decomp.slave.dispatch import Key

# The total that steers the slave away from leaving load unmet. It is in no reported cost.
PENALTY = "unmet penalty"


@dataclass(frozen=True, eq=False)
class Entry:
    """Adds `factors @ quantity` to a yearly total; or, without a key, the sum of the factors."""

    total: str
    owner: str
    item: str  # "purchase", "upkeep", "manufacture", ...
    key: Key | None
    factors: Floats


def ledger(case: Case, modes: Modes) -> list[Entry]:
    hours = case.grid.yearly_hours
    entries: list[Entry] = []
    for carrier in case.carriers.values():
        entries += _carrier_entries(carrier, hours)
    for name, unit in case.units.items():
        entries += _size_entries(unit)
        entries += _running_entries(unit, [mode.name for mode in modes[name]], hours, case.grid.weights)
    for name, demand in case.demands.items():
        is_heat = demand.carrier is None or case.carriers[demand.carrier].kind == "heat"
        if is_heat:
            entries.append(Entry("heat_supplied", name, "demand", None, hours * demand.load))
        if demand.unmet_penalty is not None:
            unmet = Key("unmet", name)
            entries.append(Entry("unmet_load", name, "unmet", unmet, hours))
            entries.append(Entry(PENALTY, name, "unmet", unmet, hours * demand.unmet_penalty))
            entries.append(Entry("heat_supplied", name, "unmet", unmet, -hours * is_heat))
    for entry in [entry for entry in entries if entry.total == "co2"]:
        if entry.item != "sale":
            entries.append(Entry("gross_co2", entry.owner, entry.item, entry.key, entry.factors))
        if entry.item != "manufacture":
            tax = entry.factors * case.co2_price
            entries.append(Entry("operating_cost", entry.owner, "CO2 price", entry.key, tax))
    return [entry for entry in entries if entry.factors.any()]


def dispatch_weights(co2_tax: float) -> dict[str, float]:
    """The weight of each total in what the slave minimises (Eq. 2 of Fazlollahi and Maréchal)."""
    return {"operating_cost": 1.0, "revenue": -1.0, "co2": co2_tax, PENALTY: 1.0}


def _carrier_entries(carrier: Carrier, hours: Floats) -> Iterator[Entry]:
    name = carrier.name
    for trade, key, total, item in (
        (carrier.buy, Key("buy", name), "operating_cost", "purchase"),
        (carrier.sell, Key("sell", name), "revenue", "sale"),
    ):
        if trade:
            yield Entry(total, name, item, key, hours * trade.price)
            for impact, factor in trade.impacts.items():
                yield Entry(impact, name, item, key, hours * factor)
    if carrier.sell and carrier.kind == "electricity":
        yield Entry("power_exported", name, "sale", Key("sell", name), hours)
    yield Entry("operating_cost", name, "standing charge", None, np.array([carrier.standing_charge]))
    for period in carrier.peak_periods:
        yield Entry(
            "operating_cost", name, "peak charge", Key("peak", name, period), np.array([carrier.peak_charge])
        )


def _size_entries(unit: Unit) -> Iterator[Entry]:
    name, cost = unit.name, unit.cost
    size, built = Key("size", name), Key("built", name)
    for key, once, yearly in (
        (built, cost.upfront, cost.per_year),
        (size, cost.per_size, cost.per_size_year),
        (Key("curved_cost", name), float(cost.is_curved), 0.0),
    ):
        yield Entry("capital_cost", name, "investment", key, np.array([once]))
        yield Entry("investment", name, "investment", key, np.array([yearly + once * cost.yearly_share]))
    yield Entry("operating_cost", name, "upkeep", size, np.array([cost.upkeep_per_size_year]))
    for impact, factor in unit.manufacture_impacts.items():
        yield Entry(impact, name, "manufacture", size, np.array([factor]))


def _running_entries(unit: Unit, modes: list[str], hours: Floats, weights: Floats) -> Iterator[Entry]:
    name, cost = unit.name, unit.cost
    for mode in modes:
        key = Key("load", name, mode)
        if unit.storage and mode == "charge":
            yield Entry("operating_cost", name, "upkeep", key, hours * cost.per_input)
            continue
        yield Entry("operating_cost", name, "upkeep", key, hours * cost.per_output)
        for impact, factor in unit.use_impacts.items():
            yield Entry(impact, name, "use", key, hours * factor)
    yield Entry("operating_cost", name, "starts", Key("starts", name), weights * cost.per_start)
