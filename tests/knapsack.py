"""A multi-objective knapsack as a case: an item is a unit of size one or none, with impacts."""

import pandas as pd

from tests import plants


def knapsack_case(profits, weights, capacities, **search):
    """`profits` and `weights` have a row an item and a column an objective or a capacity."""
    units = {
        f"item {item}": plants.converter(
            {"min": 1, "max": 1},
            {"nothing": 1},
            cost={"lifetime": 1},
            manufacture_impacts={**(-profits.loc[item]).to_dict(), **weights.loc[item].to_dict()},
        )
        for item in profits.index
    }
    settings = {"objectives": list(profits), "resolution": dict.fromkeys(profits, 1), "gap": 0, **search}
    return plants.case(
        carriers={"nothing": {}},
        units=units,
        search={"method": "exact", **settings},
        limits={name: {"max": capacity} for name, capacity in capacities.items()},
    )


def published(folder):
    """The case of a published instance, and its whole front."""
    profits, weights, capacities, front = (
        pd.read_csv(folder / f"{name}.csv") for name in ("profits", "weights", "capacities", "pareto")
    )
    return knapsack_case(profits, weights, capacities.iloc[0]), set(map(tuple, front.to_numpy().tolist()))


def profits_of(run):
    return set(map(tuple, (-run.front[list(run.case.objectives)]).round(6).to_numpy().tolist()))
