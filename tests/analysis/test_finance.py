"""Finance and savings against the reference system, on cases solved by hand."""

import pickle

import numpy as np
import pytest
from pytest import approx

import decomp
from decomp import cash_flows
from decomp.analysis.evaluator import Evaluator
from decomp.slave.design import checked_design
from tests.plants import case, converter, periods, stream


@pytest.fixture(scope="module")
def boilers():
    """100 MWh of heat: for 2,000 a year from the old boiler, for 1,000 from a new one that costs 3,000."""
    return case(
        periods(100.0),
        economics={"interest": 0.1, "horizon": 4},
        carriers={"gas": {"buy": 10.0, "buy_impacts": {"co2": 200.0}}, "heat": {}},
        demands={"house": {"carrier": "heat", "load": 1.0}},
        units={
            "old": converter("as_needed", {"gas": -2.0, "heat": 1.0}),
            "new": converter(
                {"max": 1.0}, {"gas": -1.0, "heat": 1.0}, cost={"per_size": 3000, "lifetime": 4}
            ),
        },
        reference={"units": ["old"]},
        indices={"integrated": {"weights": {"co2_saving": 0.25, "cost_saving": 0.75}, "maximize": True}},
    )


def appraised(plant, changes=None, size=1.0):
    evaluator = Evaluator(plant.with_changes(changes or {}))
    result = evaluator.evaluate(checked_design(evaluator.case, {"new": size}))
    return result.indicators, cash_flows(result, evaluator.reference)


def test_a_plain_investment(boilers):
    found, table = appraised(boilers)
    assert table["net"].tolist() == approx([-3000, 1000, 1000, 1000, 1000])
    assert found["payback"] == approx(3)
    assert found["npv"] == approx(169.865, abs=1e-3) == table["cumulative"].iloc[-1]
    assert found["irr"] == approx(0.125898, abs=1e-6)
    # After three years 513.148 are owed, and the fourth is worth 683.013.
    assert found["discounted_payback"] == approx(3 + 513.148 / 683.013, abs=1e-5)
    assert found["levelised_cost_of_heat"] == approx((1000 + 946.412) / 100, abs=1e-5)
    assert "levelised_cost_of_power" not in found


def test_savings_and_their_weighted_sum(boilers):
    found, _ = appraised(boilers)
    assert found["co2_saving"] == found["operating_cost_saving"] == approx(0.5)
    assert found["cost_saving"] == approx(1 - 1946.412 / 2000, abs=1e-6)
    assert found["integrated"] == approx(0.25 * 0.5 + 0.75 * found["cost_saving"])


def test_an_index_can_weigh_finance_and_is_absent_with_it(boilers):
    changes = {"indices.wait": {"weights": {"payback": 2.0}, "scales": {"payback": 4.0}}}
    assert appraised(boilers, changes)[0]["wait"] == approx(1.5)
    assert appraised(boilers, changes, size=0.0)[0]["wait"] is None


def test_energy_escalates_while_upkeep_and_equipment_inflate(boilers):
    changes = {
        "economics": {"interest": 0.1, "horizon": 3, "inflation": 0.1, "escalation": 0.2},
        "units.new.cost": {"per_size": 1000, "lifetime": 2, "per_output": 1.0, "per_year": 50.0},
    }
    found, table = appraised(boilers, changes)
    expected = {
        "investment": [-1000, -50, -50, -50],
        "replacements": [0, 0, -1210, 0],
        "salvage": [0, 0, 0, 1331 / 2],
        "upkeep": [0, -110, -121, -133.1],
        "energy": [0, 1200, 1440, 1728],
        "sales": [0, 0, 0, 0],
    }
    for column, values in expected.items():
        assert table[column].tolist() == approx(values), column
    assert found["npv"] == approx(-1000 + 1040 / 1.1 + 59 / 1.21 + 2210.4 / 1.331)
    assert found["payback"] == approx(1000 / 850)
    # In today's money: inflation cancels interest, so each year's 100 MWh counts in full.
    cost = 1500 + 50 * (1 / 1.1 + 1 / 1.21 + 1 / 1.331) + 300 + 1200 / 1.1 + 1440 / 1.21 + 1728 / 1.331
    assert found["levelised_cost_of_heat"] == approx(cost / 300)


def test_parts_are_replaced_within_each_life_and_not_at_its_end(boilers):
    cost = {"per_size": 100, "lifetime": 4, "replacement": {"every": 2, "share": 0.3}}
    _, table = appraised(boilers, {"economics.horizon": 7, "units.new.cost": cost})
    assert table["replacements"].tolist() == approx([0, 0, -30, 0, -100, 0, -30, 0])
    assert table["salvage"].iloc[-1] == approx(25)


def test_a_payback_that_a_replacement_undoes_counts_from_when_it_lasts(boilers):
    cost = {"per_size": 1800, "lifetime": 3}
    found, table = appraised(boilers, {"economics": {"interest": 0.0, "horizon": 6}, "units.new.cost": cost})
    assert table["cumulative"].tolist() == approx([-1800, -800, 200, -600, 400, 1400, 2400])
    assert found["discounted_payback"] == approx(3.6)


def test_what_does_not_exist_is_none(boilers):
    dearer, _ = appraised(boilers, {"units.new.flows.gas": -2.5})
    assert dearer["npv"] == approx(-3000)
    the_same, _ = appraised(boilers, size=0.0)
    assert the_same["npv"] == 0
    for found in (dearer, the_same):
        assert [found[name] for name in ("payback", "discounted_payback", "irr")] == [None] * 3


def test_an_investment_that_loses_has_a_negative_rate_and_no_discounted_payback(boilers):
    found, _ = appraised(boilers, {"economics.horizon": 1, "units.new.cost.lifetime": 1})
    assert (found["irr"], found["payback"], found["discounted_payback"]) == (approx(-2 / 3), approx(3), None)


def test_a_plant_that_is_cheaper_from_the_start_has_no_rate_of_return(boilers):
    found, _ = appraised(boilers, {"units.old.cost": {"per_size": 5000, "lifetime": 4}})
    assert (found["irr"], found["payback"], found["discounted_payback"]) == (None, 0, 0)


def test_of_two_rates_of_return_neither_is_given(boilers):
    # -100, 230, -132 is worth nothing at 10 % and at 20 %. Upkeep of u and a saving of s give it where
    # 2 u = s - 230 and 4 u = s + 132.
    changes = {
        "economics": {"interest": 0.15, "horizon": 2, "inflation": 1.0, "escalation": 0.0},
        "carriers.gas.buy": 5.92,
        "units.new.cost": {"per_size": 100, "lifetime": 2, "upkeep_per_size_year": 181},
    }
    found, table = appraised(boilers, changes)
    assert table["net"].tolist() == approx([-100, 230, -132])
    assert found["irr"] is None


@pytest.mark.parametrize("seed", range(8))
def test_the_indicators_agree_with_the_annuity_and_with_each_other(boilers, seed):
    random = np.random.default_rng(seed)
    interest, lifetime = random.uniform(0, 0.15), int(random.integers(5, 20))
    replacement = {"every": int(random.integers(2, 6)), "share": random.uniform(0, 0.3)}
    cost = {"per_size": random.uniform(500, 4000), "lifetime": lifetime, "replacement": replacement}
    changes = {"economics": {"interest": interest, "horizon": 2 * lifetime}, "units.new.cost": cost}
    found, table = appraised(boilers, changes)
    years = np.arange(2 * lifetime + 1)
    assert found["npv"] == approx((2000 - found["total_cost"]) * ((1 + interest) ** -years[1:]).sum())
    assert found["levelised_cost_of_heat"] == approx(found["total_cost"] / 100)
    assert (table["net"] / (1 + found["irr"]) ** years).sum() == approx(0, abs=1e-6)


@pytest.mark.parametrize("cascade", [False, True])
def test_levelised_costs_credit_the_other_services_at_the_references_cost(cascade):
    def heat(amount, **flows):
        return (
            {"flows": flows, "streams": [stream(400, 200, amount)]}
            if cascade
            else {"flows": flows | {"heat": amount}}
        )

    plant = case(
        economics={"interest": 0.0, "horizon": 5},
        carriers={
            "gas": {"buy": 20.0},
            "electricity": {"buy": 100.0, "sell": 50.0},
            "heat": {},
            "cooling": {},
        },
        demands={
            "lights": {"carrier": "electricity", "load": 2.0},
            "rooms": {"load": 4.0} | ({"t_supply": 70, "t_return": 40} if cascade else {"carrier": "heat"}),
            "servers": {"carrier": "cooling", "load": 3.0},
        },
        units={
            "boiler": converter("as_needed", **heat(1.0, gas=-1.25), cost={"per_size_year": 5.0}),
            "chiller": converter(3.0, {"electricity": -1 / 3, "cooling": 1.0}, cost={"per_year": 10.0}),
            "engine": converter(4.0, **heat(1.0, gas=-2.5, electricity=1.0), cost={"per_year": 60.0}),
        },
        reference={"units": ["boiler", "chiller"]},
    )
    # The reference pays 200 for power, 120 for heat and 110 for cooling. The plant pays 270, and earns 50
    # for 1 MWh of power.
    found = decomp.evaluate(plant).indicators
    assert found["levelised_cost_of_heat"] == approx((270 - 50 - 200 - 110) / 4)
    assert found["levelised_cost_of_power"] == approx((270 - 120 - 110) / 3)


def test_a_plants_own_cash_flows_need_no_reference(boilers):
    alone = boilers.with_changes({"reference": None, "indices": None})
    result = decomp.evaluate(alone, {"new": 1.0})
    assert "npv" not in result.indicators
    assert cash_flows(result)["net"].tolist() == approx([-3000, -1000, -1000, -1000, -1000])


def test_without_interest_there_is_no_finance(boilers):
    result = decomp.evaluate(boilers.with_changes({"economics.interest": None, "units.new.cost": {}}))
    assert "payback" not in result.indicators
    with pytest.raises(decomp.InputError, match=r"economics\.interest"):
        cash_flows(result)


def test_an_evaluator_that_has_appraised_travels_to_a_worker(boilers):
    evaluator, design = Evaluator(boilers), checked_design(boilers, {"new": 1.0})
    here = evaluator.evaluate(design).indicators
    assert pickle.loads(pickle.dumps(evaluator)).evaluate(design).indicators == here
