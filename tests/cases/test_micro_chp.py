"""The micro-CHP study, against its paper's equations and totals."""

import runpy

import numpy as np
import pytest
from pytest import approx

import decomp
from decomp.case.bundled import bundled_cases

FOLDER = bundled_cases()["micro-chp"].parent


def test_the_tables_are_what_the_script_writes():
    written = runpy.run_path(str(FOLDER / "generate.py"))["tables"]()
    assert written == {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.csv")}


@pytest.mark.parametrize("table", ["days.csv", "seasons.csv"])
def test_the_separate_system_has_the_totals_that_table_4_implies(table):
    case = decomp.load_case("micro-chp/as-printed").with_changes({"time.periods": table})
    separate = decomp.evaluate(case.reference).indicators
    assert case.grid.yearly_hours.sum() == 8760
    # The column of least CO2: its use, and the share that it saves, to three digits.
    assert separate["primary_energy"] == approx(60_134.6 / (1 - 0.113), rel=1e-3)
    assert separate["co2"] == approx(845.6 / (1 - 0.915), rel=6e-3)


def test_the_tariff_moves_by_an_hour_in_summer():
    case = decomp.load_case("micro-chp").with_changes({"time.periods": "days.csv"})
    price = case.carriers["electricity"].buy.price
    hourly = np.repeat(price, case.grid.hours.astype(int)).reshape(12, 24)
    assert hourly[0].tolist() == [0.028] * 6 + [0.0442] * 12 + [0.0866] * 4 + [0.028] * 2
    assert hourly[3:9] == approx(np.tile(np.roll(hourly[0], 1), (6, 1)))
    implied = decomp.load_case("micro-chp/implied-tariff").with_changes({"time.periods": "days.csv"})
    assert implied.carriers["electricity"].buy.price == approx(3 * price)


def test_a_design_costs_and_emits_what_the_papers_equations_say():
    case = decomp.load_case("micro-chp/as-printed")
    result = decomp.evaluate(case, {"chp": 2.4, "boiler": 3.8, "tank": 17.5})
    flows, price = result.dispatch, case.carriers["electricity"].buy.price
    bought, sold = flows["buy.electricity"], flows["sell.electricity"]
    assert (bought * sold).max() == 0 < min(bought.max(), sold.max())
    year = flows.mul(flows["hours"], axis=0).sum()
    cubic_metres = (year["load.chp"] / 0.25 + year["load.boiler"] / 0.85) / 12.8
    capital = (4000 * 2.4 + 500 * 3.8 + 250 * 0.5) * 0.1 / (1 - 1.1**-20)
    upkeep = 0.012 * year["load.chp"] + 0.005 * year["load.boiler"]
    power = (bought * price) @ flows["hours"] + 12 * 2.39 - 0.0897 * year["sell.electricity"]
    assert result.indicators["total_cost"] == approx(capital + 0.24 * cubic_metres + upkeep + power)
    assert result.indicators["co2"] == approx(0.968 * year["buy.electricity"] + 0.18 * cubic_metres)


def test_the_papers_cut_in_co2_comes_from_its_gas_factor():
    cleanest = {"search.objectives": ["co2_saving"], "search.importance": None}
    case = decomp.load_case("micro-chp/as-printed").with_changes(cleanest)
    printed, mended = (
        decomp.optimize(each, workers=1).front.iloc[0]
        for each in (case, case.with_changes({"carriers.gas.buy_impacts.co2": 0.18}))
    )
    assert printed["co2_saving"] == approx(0.915, abs=0.01)
    assert mended["co2"] == approx(12.8 * printed["co2"], rel=1e-4)
    assert mended["co2_saving"] < 0.4
