"""Minimum loads, modules, part load and commitment, on cases solved by hand.

Heat can be bought at 100, and the boiler makes it at 10 unless a test says otherwise.
"""

import pytest
from pytest import approx

import decomp
from decomp import InputError
from tests.plants import case, column, converter, day, demand, periods


@pytest.fixture
def boiler(run):
    """The boiler's loads and the operating cost."""

    def dispatch(time, size=10, **keys):
        flows = None if "modes" in keys else {"gas": -1, "heat": 1}
        result = run(
            time,
            carriers={"gas": {"buy": 10}, "heat": {"buy": 100}},
            demands=demand("load"),
            units={"boiler": converter(size, flows, **keys)},
        )
        return list(result.dispatch["load.boiler"]), result.indicators["operating_cost"]

    return dispatch


def point(share, gas):
    return {"share": share, "flows": {"gas": -gas, "heat": 1}}


def test_a_unit_is_off_below_its_minimum_load(boiler):
    assert boiler(periods(load=[2, 3, 12]), min_load=0.3)[0] == approx([0, 3, 10])  # not 2 at first


def test_the_minimum_load_is_a_share_of_the_chosen_size(run):
    result = run(
        sizes={"boiler": 4},
        carriers={"heat": {"buy": 100}},
        demands=demand(2),
        units={"boiler": converter({"max": 100}, {"heat": 1}, min_load=0.5)},
    )
    assert result.indicators["operating_cost"] == approx(0)  # of the largest size, 200


def test_modes_reach_the_minimum_load_together(run):
    modes = [{"flows": {"heat": 1}}, {"flows": {"cold": 1}}]
    result = run(
        carriers={"heat": {"buy": 100}, "cold": {"buy": 100}},
        demands={**demand(3), "store": {"load": 3, "carrier": "cold"}},
        units={"machine": converter(10, modes=modes, min_load=0.5)},
    )
    assert result.indicators["operating_cost"] == approx(0)  # with a minimum for each mode, 600


def test_availability_scales_the_capacity_and_the_minimum(boiler):
    time = periods(load=[8, 2, 8], share=[0.5, 0.5, 0])
    assert boiler(time, availability=column("share"), min_load=0.4)[0] == approx([5, 2, 0])


def test_each_module_has_its_own_minimum_load(boiler):
    loads, _ = boiler(periods(load=[3, 4, 7, 9]), module_size=5, min_load=0.8)
    assert loads == approx([0, 4, 5, 9])  # as one unit, 0, 0, 0 and 9


def test_a_unit_sized_as_needed_is_charged_for_its_peak_in_whole_modules(run):
    def investment(**keys):
        unit = converter("as_needed", {"heat": 1}, cost={"per_size_year": 10, "per_year": 1}, **keys)
        idle = converter("as_needed", {"heat": 1}, cost={"per_year": 1000, "per_output": 5})
        units = {"backup": unit, "idle": idle}
        result = run(periods(load=[2, 7]), carriers={"heat": {}}, demands=demand("load"), units=units)
        return result.indicators["investment"]

    assert (investment(), investment(module_size=3)) == approx((71, 91))


def test_a_ramp_holds_both_ways_and_round_the_day(boiler):
    loads, _ = boiler(day(2, load=[10, 10, 10, 0]), ramp=0.15)
    assert loads == approx([3, 6, 3, 0])  # for each step, not each hour, half of that


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (periods([100, 100], load=[4, 8]), [0, 8]),
        (periods([100, 100, 50], load=[4, 8, 2]), [0, 8, 2]),
        (day(1, 100, load=[4, 8, 2]), [0, 8, 0]),
    ],
)
def test_running_hours_go_to_the_best_steps(boiler, time, expected):
    assert boiler(time, max_running_hours=150)[0] == approx(expected)  # unlimited, it follows the load


def test_running_hours_are_the_mean_of_the_modules(boiler):
    loads, _ = boiler(periods(100, load=[5, 4]), module_size=5, max_running_hours=100)
    assert loads == approx([5, 4])  # each module takes one period; as one unit, 5 and 0


@pytest.mark.parametrize(("per_start", "cost"), [(100, 130 + 2 * 100), (500, 80 + 500 + 500), (900, 1300)])
def test_a_start_is_made_only_where_it_pays(boiler, per_start, cost):
    # The two runs save 720 and 450. Each day counts three times.
    _, found = boiler(day(1, 3, load=[8, 0, 5, 0]), min_load=0.5, cost={"per_start": per_start})
    assert found == approx(3 * cost)


def test_each_module_pays_for_its_start(boiler):
    _, cost = boiler(day(load=[10, 0]), module_size=5, min_load=0.5, cost={"per_start": 20})
    assert cost == approx(100 + 2 * 20)  # not 120


def test_a_run_lasts_the_least_up_time(boiler):
    loads, _ = boiler(day(2, load=[6, 0, 9, 0, 6]), min_load=0.5, min_up_hours=3)
    assert loads == approx([6, 0, 0, 0, 6])  # the run over midnight lasts 4 h; the one at 9 MW only 2


def test_a_rest_lasts_the_least_down_time(boiler):
    loads, _ = boiler(day(load=[6, 0, 9, 0, 0]), min_load=0.5, min_down_hours=2)
    assert loads == approx([0, 0, 9, 0, 0])  # both runs would leave a rest of one hour


@pytest.mark.parametrize("order", [1, -1])
def test_a_part_load_curve_is_followed_between_its_points(boiler, order):
    curve = [point(0.4, 1.5), point(1, 1.2)][::order]
    loads, cost = boiler(periods(load=[3, 7]), modes=curve)
    assert loads == approx([0, 7])
    assert cost == approx(300 + 10 * (6 + 12) / 2)  # at the full-load efficiency, 120 for all


def test_a_part_load_curve_that_is_not_convex_is_not_cut_short(boiler):
    _, cost = boiler(periods(load=[6]), modes=[point(0.2, 1), point(0.6, 1.5), point(1, 1)])
    assert cost == approx(90)  # mixing the first point and the last would give 60


def test_modules_can_lie_on_different_pieces_of_the_curve(boiler):
    curve = [point(0.2, 1), point(0.6, 1.5), point(1, 1)]
    _, cost = boiler(periods(load=[6]), modes=curve, module_size=5)
    assert cost == approx(60)  # 5 MW and 1 MW; two modules at 3 MW would cost 90


def test_a_part_load_curve_needs_a_size():
    unit = converter("as_needed", modes=[point(0.4, 1.5), point(1, 1.2)])
    plant = case(carriers={"gas": {"buy": 10}, "heat": {}}, demands=demand(1), units={"boiler": unit})
    with pytest.raises(InputError, match=r"units.boiler: a part-load curve needs the size"):
        decomp.evaluate(plant)
