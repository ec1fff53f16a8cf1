"""The heat cascade of each site in each step (Eq. 4).

The residual heat that passes down through a temperature is the net heat of all streams above it. It
may not be negative, and nothing is left at the bottom. Writing it as that sum needs no variables.
"""

import numpy as np

from decomp.case.grid import Floats
from decomp.slave.dispatch import Key
from decomp.slave.formulation.model import Formulation, linear
from decomp.slave.heat import Shifted

ROUNDING = 1e-12


def add_cascades(plant: Formulation) -> None:
    for site in plant.case.sites:
        _add_cascade(plant, site)


def _add_cascade(plant: Formulation, site: str) -> None:
    # A column for each mode that has streams here, and a last one for the demands, whose load is 1.
    owners = [
        (plant.load(unit, mode.name), streams)
        for unit, modes in plant.modes.items()
        for mode in modes
        if (streams := [stream for stream in mode.streams if stream.site == site])
    ]
    demanded = [s for demand in plant.case.demands.values() for s in demand.streams if s.site == site]
    groups = [*(streams for _, streams in owners), demanded]
    if not any(groups):
        return
    shifted = Shifted.of([stream for group in groups for stream in group])
    column_of = np.repeat(np.eye(len(groups)), [len(group) for group in groups], axis=0)
    lacking, surplus = plant.shortfall(Key("lacking_heat", site)), plant.shortfall(Key("surplus_heat", site))
    for step in plant.steps:
        table = shifted.at(step)
        variables = [*(load[step] for load, _ in owners), lacking[step]]
        closing = table.heat @ column_of
        residuals = table.heat_above(*table.pinch_candidates()) @ column_of
        for *factors, demand in _needed(residuals, closing).tolist():
            plant.require("residual_heat", linear(zip([*factors, 1.0], variables, strict=True)) >= -demand)
        *factors, demand = closing.tolist()
        terms = zip([*factors, 1.0, -1.0], [*variables, surplus[step]], strict=True)
        plant.require("cascade_closes", linear(terms) == -demand)


def _needed(rows: Floats, closing: Floats) -> Floats:
    """The rows that others do not imply. Loads are never negative, so a row implies any that is above it."""
    implied = (rows >= -ROUNDING).all(axis=1) | (rows >= closing - ROUNDING).all(axis=1)
    rows = rows[~implied]
    above = (rows[:, None] >= rows[None] - ROUNDING).all(axis=2)
    # Of equal rows, the first stays.
    above &= ~above.T | np.tri(len(rows), k=-1, dtype=bool)
    return np.asarray(rows[~above.any(axis=1)])
