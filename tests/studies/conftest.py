"""A synthetic plant small enough to solve by hand.

A town takes 10 MW of heat for 1,000 h and 4 MW for 3,000 h: 22,000 MWh. Heat from gas costs 40 / 0.8 = 50
EUR/MWh and emits 250 kg/MWh. Heat from wood costs 15 / 0.5 = 30 EUR/MWh, and its boiler 50,000 EUR a year for
each MW. So a MW of wood pays if it runs 2,500 h: the best plant has 4 MW, and costs 980,000 EUR a year.
"""

import pytest

import decomp

CASE = """
format = 1
power_unit = "MW"
time.periods = "periods.csv"
search = { method = "exact", objectives = ["total_cost"], gap = 0.0 }
carriers.gas = { buy = 40, buy_impacts = { co2 = 200 } }
carriers.wood = { buy = "15 EUR/MWh" }
carriers.heat = {}
demands.town = { carrier = "heat", load = { column = "heat" } }
reference.units = ["gas_boiler"]

[units.gas_boiler]
model = "converter"
size = 12
flows = { gas = -1.25, heat = 1 }

[units.wood_boiler]
model = "converter"
size = { max = 10 }
flows = { wood = -2, heat = 1 }
cost = { per_size_year = 50_000 }
"""


@pytest.fixture
def town(tmp_path):
    """The folder of the case."""
    folder = tmp_path / "town"
    folder.mkdir()
    (folder / "case.toml").write_text(CASE)
    (folder / "periods.csv").write_text("name,hours,heat\nwinter,1000,10\nrest,3000,4\n")
    return folder


@pytest.fixture
def case(town):
    return decomp.load_case(town)
