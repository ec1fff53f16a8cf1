"""The microgrid study, against its paper's tables and equations."""

import runpy

import pytest
from pytest import approx

import decomp
from decomp.case.bundled import bundled_cases

FOLDER = bundled_cases()["microgrid"].parent
SITES = ("school", "hotel", "restaurant", "office", "residential")
BOILERS = {f"boiler@{site}": 100 for site in SITES}


@pytest.fixture(scope="module")
def case():
    return decomp.load_case("microgrid")


def test_the_table_is_what_the_script_writes_and_meets_its_totals(case):
    script = runpy.run_path(str(FOLDER / "generate.py"))
    assert script["tables"]() == {"days.csv": (FOLDER / "days.csv").read_text(encoding="utf-8")}
    for name, (energy, _) in script["LOADS"].items():
        assert case.demands[name.replace(" ", "_")].load @ case.grid.yearly_hours == approx(energy, rel=1e-3)


def test_impacts_in_use_are_the_papers_for_a_kwh_of_fuel(case):
    # Warming, acidification and overall efficiency: Tables 1, 2 and 5.
    published = {
        "pem": (0.218, 5.4e-5, 0.87),
        "sofc": (0.218, 5.54e-5, 0.8),
        "ice": (0.225, 9.9e-5, 0.9),
        "stirling": (0.202, 2e-5, 0.9),
        "boiler": (0.264, 2.06e-4, 0.8),
    }
    burners = {name: unit for name, unit in case.units.items() if not unit.storage}
    assert len(burners) == 5 * 11
    for name, unit in burners.items():
        flows = {carrier: flow[0] for carrier, flow in case.modes()[name][0].flows.items()}
        fuel = -flows.pop("gas")
        ours = [unit.use_impacts["co2"][0], unit.use_impacts["acidification"][0], sum(flows.values())]
        assert [x / fuel for x in ours] == approx(published[name.split("@")[0].split(":")[0]], rel=1e-5)


@pytest.mark.parametrize("variant", ["", "/no-dump"])
def test_a_design_costs_and_warms_what_the_papers_equations_say(variant):
    result = decomp.evaluate(decomp.load_case(f"microgrid{variant}"), BOILERS | {"pem:5-10@office": 10})
    flows = result.dispatch
    year = flows.mul(flows["hours"], axis=0).sum()
    made, bought = year["load.pem:5-10@office"], year["buy.electricity"]
    boiler_gas = year.filter(regex=r"^load\.boiler").sum() / 0.8
    assert made + bought == approx(300_000, rel=1e-4)
    # Power is shared but heat is not: without a dump, the office's 10 MWh of heat hold its fuel cell back.
    assert made == approx(10_000 * 0.4 / 0.47 if variant else 87_600, rel=1e-3)
    capital = (994 * 10 + 40 * 500) * 0.12 / (1 - 1.12**-15)
    assert result.indicators["total_cost"] == approx(
        capital + 0.027 * (made / 0.4 + boiler_gas) + 0.13 * bought
    )
    phases = result.breakdown()["co2"].groupby("item").sum()
    assert phases[["manufacture", "use", "purchase"]].tolist() == approx(
        [(1160 * 10 + 38 * 500) / 15, 0.218 * made / 0.4 + 0.264 * boiler_gas, 0.565 * bought]
    )


@pytest.mark.parametrize("variant", ["single", "no-dump-single"])
def test_a_single_technology_is_one_for_each_site(variant):
    case = decomp.load_case(f"microgrid/{variant}")
    decomp.evaluate(case, BOILERS | {"pem:5-10@school": 5, "ice:5-10@hotel": 5})
    with pytest.raises(decomp.DecompError, match="t most one"):
        decomp.evaluate(case, BOILERS | {"pem:5-10@school": 5, "ice:5-10@school": 5})


def test_limited_hours_hold_back_a_fuel_cell_that_would_run_all_year():
    result = decomp.evaluate(decomp.load_case("microgrid/limited-hours"), BOILERS | {"pem:5-10@hotel": 5})
    flows = result.dispatch
    # Steps are whole, and the shortest counts for 184 hours.
    assert 6000 - 184 < flows["hours"][flows["load.pem:5-10@hotel"] > 1e-6].sum() <= 6000


@pytest.mark.parametrize("impact", ["co2", "acidification"])
def test_the_index_is_scaled_by_the_least_of_each_impact(case, impact):
    least = (
        decomp.optimize(case.with_changes({"search.objectives": [impact]}), workers=1).front[impact].item()
    )
    assert least == approx(case.spec.indices["environment"].scales[impact], rel=case.spec.search.gap)
