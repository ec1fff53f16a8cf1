"""Whatever is done to a valid case, the answer is a result or a `DecompError`."""

import copy
import datetime
import math
import random

import numpy as np
import pytest

import decomp
from tests.plants import (
    column,
    converter,
    demand,
    plant,
    random_features,
    random_plant,
    series,
    store,
    stream,
)

VALUES = [
    *(0, 1, -1, 2, 0.5, 24, 1e-300, 1e-12, 1e12, 1e15, -1e15, 1e308, 10**400, math.nan, math.inf),
    *(True, None, datetime.date(2024, 1, 1)),
    *("", "heat", "as_needed", "5 MW", "80 °C", "1e999 kW", "9**9**9", "a.b", "north", "heat@south", "\x00"),
    *([], [1], ["north"], [[]], [[1, 2], [3, 4]], [{}], ["boiler", "boiler"]),
    *({}, {"max": 3}, {"min": 2, "max": 2}, {"max": 0}, column("load"), {"curve": [[0, 1], [9, 2]]}),
]


def wide_plant():
    """A case with the keys that the random plants lack."""
    hours = np.arange(72)
    both = ["north", "south"]
    tariff = {
        "default": "9 ct/kWh",
        "when": [{"hours": [22, 6], "weekdays": [1], "months": [1], "value": 40}],
    }
    cost = {
        "power_law": {"size": 1, "cost": 9e4, "exponent": 0.7},
        "table": [[1, 100], [9, 500]],
        "lifetime": 20,
        "replacement": {"every": 8, "share": 0.2},
    }
    return plant(
        series(step="6h", load=2 + np.sin(hours[:12]), outdoor=hours[:12]),
        at_most_one=[["boiler", "chp"]],
        weather={"outdoor_temperature": column("outdoor"), "irradiance": 300},
        heat={"dt_half": 4},
        economics={"interest": 0.05, "co2_price": 0.01},
        search={"objectives": ["total_cost", "score"], "co2_tax": {"max": 0.1}},
        sites={"names": both, "shared": ["electricity", "gas"]},
        carriers={
            "gas": {"buy": 30, "buy_impacts": {"co2": 200}, "buy_limit_per_year": 1e6, "fuel": "methane"},
            "heat": {"spill": True, "temperature": 80},
            "electricity": {
                "buy": tariff,
                "sell": 50,
                "sell_from": ["chp"],
                "peak_charge": 9,
                "cascades_to": None,
            },
        },
        demands=demand("load", site="south", unmet_penalty=500)
        | {"dairy": {"site": "north", "streams": [stream(90, 40), stream(20, 60)]}},
        units={
            "boiler": converter({"max": 9}, {"gas": {"min": -2, "max": -1}, "heat": 1}, site=both, cost=cost),
            "chp": {"model": "chp", "fuel": "gas", "heat": "heat", "site": "north", "size": {"max": 2}},
            "roof": {
                "model": "pv",
                "site": "south",
                "bands": {"a": {"size": {"max": 1}}, "b": {"size": {"max": 2}}},
            },
            "pipe": {
                "model": "link",
                "carrier": "heat",
                "site": "north",
                "to": "south",
                "size": 3,
                "loss": 0.1,
            },
            "tank": store(5, "heat", site="south", cycle="day", hours_to_fill=4),
        },
        limits={"co2": {"max": 1e9}},
        indices={"score": {"weights": {"co2": 1}, "scales": {"co2": 2}}},
        reference={"units": ["boiler"], "changes": {"carriers.gas.buy": 35}},
    )


def places(data):
    """Every table or list of a case, with each of its keys."""
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def mutated(seed):
    chance = random.Random(seed)
    data = wide_plant() if seed % 2 else random_plant(seed, random_features(seed), steps=2)
    if seed % 10 == 1:
        data["time"]["typical_days"] = 2
    if seed % 8 < 2:
        data["operation"]["solver"] = "highs"
    for _ in range(chance.choice([1, 1, 2])):
        found = list(places(data))
        (holder, key), (other, other_key) = chance.choice(found), chance.choice(found)
        action = chance.random()
        if action < 0.15:
            del holder[key]
        elif action < 0.3:  # one key's value lands under another, or in another table
            target = other_key if isinstance(holder, dict) and chance.random() < 0.5 else key
            holder[target] = copy.deepcopy(other[other_key])
        else:
            numeric = isinstance(holder[key], int | float) and action < 0.7
            holder[key] = copy.deepcopy(chance.choice(VALUES[:12] if numeric else VALUES))
    return data


def outcome(data):
    try:
        case = decomp.load_case(data)
        result = decomp.evaluate(case, largest_design(case))
    except decomp.DecompError as error:
        assert len(str(error)) > 20
        return "error"
    assert all(value is None or math.isfinite(value) for value in result.indicators.values())
    return "result"


def largest_design(case):
    left_out = {name for group in case.exclusive for name in group[:-1]}
    return {
        name: unit.size.maximum
        for name, unit in case.units.items()
        if unit.size.kind == "chosen" and name not in left_out
    }


def test_the_unchanged_case_is_valid():
    assert outcome(wide_plant()) == "result"


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("first", [0, 80])
def test_a_mutated_case_gives_a_result_or_a_clear_error(first):
    outcomes = [outcome(mutated(seed)) for seed in range(first, first + 80)]
    assert min(outcomes.count("result"), outcomes.count("error")) >= 10
