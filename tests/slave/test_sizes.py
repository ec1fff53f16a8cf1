"""Investment, impacts and the choice of sizes, on cases solved by hand."""

import pytest
from pytest import approx

import decomp
from decomp import InputError
from tests.plants import best_design, case, converter, demand, periods


def heater(size, **cost):
    return converter(size, {"heat": 1}, cost=cost)


def choice(units, load=4, price=1e6, interest=0, **keys):
    carriers = {"heat": {"buy": price}}
    return case(
        carriers=carriers, demands=demand(load), units=units, economics={"interest": interest}, **keys
    )


def investment(cost, size=4, interest=0):
    plant = choice({"unit": heater({"max": 100}, **cost)}, interest=interest)
    return decomp.evaluate(plant, {"unit": size}).indicators["investment"]


@pytest.mark.parametrize(("interest", "expected"), [(0, 50), (1e-12, 50), (0.05, 80.242587)])
def test_the_annuity_holds_down_to_zero_interest(interest, expected):
    assert investment({"upfront": 1000, "lifetime": 20}, interest=interest) == approx(expected)


@pytest.mark.parametrize(
    ("cost", "size", "expected"),
    [
        ({"per_year": 7, "per_size_year": 2, "upfront": 100, "per_size": 30}, 4, 7 + 8 + 10 + 12),
        ({"per_year": 7, "upfront": 100}, 0, 0),
        ({"power_law": {"size": 1, "cost": 100, "exponent": 0.5}}, 49, 70),  # linear, 490
        ({"table": [[10, 500], [20, 700]]}, 4, 20),
        ({"table": [[10, 500], [20, 700]]}, 15, 60),
        ({"table": [[10, 500], [20, 700]]}, 30, 90),  # along the last piece
    ],
)
def test_a_designs_investment_is_exact(cost, size, expected):
    assert investment(cost | {"lifetime": 10}, size) == approx(expected)


def test_replacements_fall_within_the_lifetime_and_are_discounted():
    cost = {"upfront": 1000, "lifetime": 20, "replacement": {"every": 10, "share": 0.5}}
    assert investment(cost) == approx(75)  # with a second one in year 20, 100
    assert investment(cost, interest=0.1) == approx((1000 + 500 * 0.385543) * 0.117460, rel=1e-5)


@pytest.mark.parametrize("largest", [10, 1e7, 1e9])
def test_a_large_bound_does_not_leak_past_the_fixed_cost(largest):
    plant = choice({"unit": heater({"max": largest}, per_year=1e5, per_size_year=1)}, 5, power_unit="kW")
    assert best_design(plant)[0] == approx(1e5 + 5, abs=1e-3)  # with a leak, about 5


def test_a_unit_is_absent_or_at_least_its_least_size():
    units = {"unit": heater({"min": 6, "max": 9}, per_size_year=10)}
    assert best_design(choice(units, price=20)) == (approx(60), {"unit": approx(6)})  # not 40
    assert best_design(choice(units, price=12)) == (approx(48), {"unit": 0})


def test_free_sizes_come_in_whole_modules():
    units = {"unit": heater({"max": 20}, per_size_year=10) | {"module_size": 3}}
    assert best_design(choice(units))[1] == approx({"unit": 6})  # not 4
    with pytest.raises(InputError, match="multiple of 3"):
        decomp.evaluate(choice(units), {"unit": 4})


def test_a_concave_table_is_not_cut_short_with_free_sizes():
    units = {"unit": heater({"max": 20}, table=[[10, 500], [20, 600]], lifetime=1)}
    assert best_design(choice(units))[0] == approx(200)  # along the chord, 120


@pytest.mark.parametrize("load", [1, 4, 30, 90])
def test_the_pieces_of_a_power_law_lie_a_little_below_it(load):
    units = {"unit": heater({"max": 100}, power_law={"size": 1, "cost": 100, "exponent": 0.7}, lifetime=1)}
    exact = 100 * load**0.7
    assert 0.93 * exact <= best_design(choice(units, load))[0] <= exact  # one chord gives 25 % at 1 MW


def test_at_most_one_of_a_group_is_built():
    units = {"a": heater({"max": 3}, per_size_year=1), "b": heater({"max": 5}, per_size_year=2)}
    assert best_design(choice(units))[0] == approx(5)
    exclusive = choice(units, at_most_one=[["a", "b"]])
    assert best_design(exclusive) == (approx(8), approx({"a": 0, "b": 4}))
    with pytest.raises(InputError, match="at most one of a, b"):
        decomp.evaluate(exclusive, {"a": 1, "b": 1})


@pytest.mark.parametrize(("load", "cost", "band"), [(2, 2 * 35, "small"), (7, 7 * 22, "large")])
def test_each_band_has_its_own_cost_and_efficiency(load, cost, band):
    bands = {
        "small": {"size": {"max": 3}, "cost": {"per_size_year": 15}, "flows": {"gas": -2}},
        "large": {"size": {"min": 6, "max": 9}, "cost": {"per_size_year": 10}},
    }
    plant = case(
        carriers={"heat": {}, "gas": {"buy": 10}},
        demands=demand(load),
        units={"boiler": converter(None, {"gas": -1.2, "heat": 1}, bands=bands)},
    )
    least, sizes = best_design(plant)  # the large band at 2 MW costs 84
    assert (least, [name for name in sizes if sizes[name]]) == (approx(cost), [f"boiler:{band}"])
    assert plant.exclusive == (("boiler:small", "boiler:large"),)


def test_impacts_of_purchase_use_and_manufacture_and_the_price_of_co2(run):
    boiler = converter(
        5,
        {"gas": -2, "heat": 1},
        use_impacts={"co2": 1, "acid": "500 g/MWh"},
        manufacture_impacts={"co2": 60, "acid": 4},
        cost={"lifetime": 20, "upkeep_per_size_year": 3},
    )
    found = run(
        periods(10),
        carriers={"heat": {}, "gas": {"buy": 1, "buy_impacts": {"co2": 7}}},
        economics={"co2_price": "100 EUR/t"},
        demands=demand(3),
        units={"boiler": boiler},
    ).indicators
    assert (found["co2"], found["acid"]) == approx((420 + 30 + 15, 15 + 1))
    assert found["operating_cost"] == approx(60 + 15 + 45)  # with manufacture taxed too, 121.5


def test_a_price_of_co2_steers_and_is_paid(run):
    result = run(
        carriers={"heat": {"buy": 10, "buy_impacts": {"co2": 200}, "buy_limit": 9}},
        economics={"co2_price": 0.1},
        demands=demand(3),
        units={"clean": heater(2, per_output=25)},
    )
    assert result.indicators["operating_cost"] == approx(2 * 25 + 30)  # unsteered, 90
