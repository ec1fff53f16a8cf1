"""Sites and the links between them, on cases solved by hand."""

import pytest
from pytest import approx

from decomp import InfeasibleError
from tests.plants import best_design, case, converter, demand, network, stream


def link(size, **keys):
    return {"model": "link", "size": size, "site": "north", "to": "south", **keys}


@pytest.mark.parametrize(("shared", "cost"), [([], 400), (["heat"], 0)])
def test_a_carrier_passes_between_sites_only_if_shared(run, shared, cost):
    result = run(
        sites={"names": ["north", "south"], "shared": shared},
        carriers={"heat": {"buy": 100}},
        demands=demand(4, site="south"),
        units={"waste": converter(9, {"heat": 1}, site="north")},
    )
    assert result.indicators["operating_cost"] == approx(cost)


def test_a_link_has_a_size_a_loss_and_a_cost(run):
    result = run(
        sites={"names": ["north", "south"]},
        carriers={"heat": {"buy": 100}},
        demands=demand(4, site="south"),
        units={
            "waste": converter(9, {"heat": 1}, site="north"),
            "pipe": link(3, carrier="heat", loss=0.1, cost={"per_output": 2}),
        },
    )
    assert result.indicators["operating_cost"] == approx(3 * 2 + 1.3 * 100)  # without the loss, 106


def test_a_hot_water_link_joins_two_cascades_at_its_own_temperatures(run):
    units = {
        "waste": converter(20, streams=[stream(200, 150)], site="north", cost={"per_output": 1}),
        "boiler": converter("as_needed", streams=[stream(500, 400)], site="south", cost={"per_output": 100}),
        "pipe": link(20, t_hot=80, t_cold=50, loss=0.25),
    }
    result = run(sites={"names": ["north", "south"]}, demands=network(8, 80, 40, site="south"), units=units)
    # Water at 80 °C heats the network to 70 °C: 6 MW, of 8 sent. One cascade for both would cost 8.
    assert result.indicators["operating_cost"] == approx(8 + 2 * 100)


def test_a_lack_of_heat_names_its_site(run):
    with pytest.raises(InfeasibleError, match="8 MW of heat is missing at south"):
        run(
            sites={"names": ["north", "south"]},
            demands=network(8, 80, 40, site="south"),
            units={"waste": converter(20, streams=[stream(200, 150)], site="north")},
        )


def test_units_that_a_list_of_sites_repeats_compete_site_by_site():
    def repeated(**cost):
        return converter({"max": 9}, {"heat": 1}, site=["north", "south"], cost=cost)

    plant = case(
        sites={"names": ["north", "south"]},
        at_most_one=[["small", "large"]],
        carriers={"heat": {}},
        demands={
            site: {"load": load, "carrier": "heat", "site": site}
            for site, load in (("north", 1), ("south", 8))
        },
        units={"small": repeated(per_size_year=10), "large": repeated(per_year=30, per_size_year=1)},
    )
    cost, sizes = best_design(plant)  # with one unit for both sites there would be no solution
    assert cost == approx(10 + 38)
    assert {name: size for name, size in sizes.items() if size} == approx(
        {"small@north": 1, "large@south": 8}
    )
