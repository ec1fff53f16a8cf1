"""Self-consumption, self-sufficiency and the renewable share, by hand."""

import pytest
from pytest import approx

import decomp
from tests.plants import case, column, converter, day, store, stream


@pytest.fixture(scope="module")
def house():
    return case(
        day(load=[2, 6], sun=[1, 0]),
        carriers={"electricity": {"buy": 100.0, "sell": 10.0, "sell_limit": 3.0}, "wood": {"buy": 5.0}},
        demands={"house": {"carrier": "electricity", "load": column("load")}},
        units={
            "pv": converter({"max": 10.0}, {"electricity": 1.0}, availability=column("sun")),
            "battery": store({"max": 2.0}, "electricity", discharge_efficiency=0.5),
            "engine": converter({"max": 1.0}, {"wood": -4.0, "electricity": 1.0}),
        },
    )


def shares(plant, sizes, **keys):
    found = decomp.evaluate(plant, sizes, **keys).indicators
    return found["self_consumption"], found["self_sufficiency"], found["renewable_share"]


@pytest.mark.parametrize("strategy", ["milp", "follow_electric"])
@pytest.mark.parametrize("spill", [False, True])
def test_power_that_is_spilt_counts_like_power_that_is_curtailed(house, spill, strategy):
    # Of the sun's 10, the house takes 2 and the battery 2; 3 are sold. At night 5 are bought.
    plant = house.with_changes({"carriers.electricity.spill": spill})
    assert shares(plant, {"pv": 10, "battery": 2}, strategy=strategy) == approx((4 / 7, 4 / 9, 7 / 12))


def test_a_fuel_is_renewable_where_the_case_says_so(house):
    assert shares(house, {"engine": 1}) == approx((1, 2 / 8, 0))
    assert shares(house.with_changes({"carriers.wood.renewable": True}), {"engine": 1})[2] == approx(8 / 14)


def test_a_plant_that_generates_nothing_has_no_self_consumption(house):
    assert shares(house, {}) == (None, 0, 0)


def test_solar_heat_in_the_cascade_is_renewable_and_a_plant_without_power_has_no_self_sufficiency():
    plant = case(
        carriers={"gas": {"buy": 30.0}},
        demands={"town": {"load": 4.0, "t_supply": 60, "t_return": 40}},
        units={
            "field": converter(2.0, streams=[stream(90, 70)], availability=0.5),
            "boiler": converter(9.0, {"gas": -4 / 3}, streams=[stream(900, 100)]),
        },
    )
    found = decomp.evaluate(plant).indicators
    assert found["renewable_share"] == approx(1 / 5)
    assert "self_sufficiency" not in found
