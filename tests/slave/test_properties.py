"""What holds for every plant, checked on seeded random ones."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import decomp
from decomp.analysis.evaluator import Evaluator
from decomp.slave.design import checked_design
from decomp.slave.dispatch import Key
from tests.plants import FEATURES, best_design, random_features, random_plant, random_sizes

SEEDS = range(24)


@cache
def evaluator(seed):
    features = random_features(seed) if seed % 6 else FEATURES
    return Evaluator(decomp.load_case(random_plant(seed, features)))


def result_of(seed, design_seed=0, co2_tax=0.05, evaluating=None):
    case = evaluator(seed).case
    design = checked_design(case, random_sizes(case, [seed, design_seed]), co2_tax)
    return (evaluating or evaluator(seed)).evaluate(design)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_two_paths_agree(seed):
    plain = Evaluator(evaluator(seed).case.with_changes({"operation.solver": "highs"}))
    expected = result_of(seed, evaluating=plain).indicators["dispatch_objective"]
    assert result_of(seed).indicators["dispatch_objective"] == approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_balance_closes_and_every_load_is_allowed(seed):
    result = result_of(seed)
    table, case = result.dispatch, result.case

    def total(pattern):
        return table.filter(regex=pattern).sum(axis=1).to_numpy()

    for carrier in case.carriers:
        demanded = sum(demand.load for demand in case.demands.values() if demand.carrier == carrier)
        assert total(rf"^(flow\..*|buy)\.{carrier}$") - total(rf"^sell\.{carrier}$") == approx(
            demanded, abs=1e-6
        )
    if "heat" not in case.carriers:
        assert total(r"^heat\.") == approx(case.demands["city"].load, abs=1e-6)
    assert np.minimum(total(r"^buy\.electricity"), total(r"^sell\.electricity")) == approx(0, abs=1e-6)
    for name, unit in case.units.items():
        size, load = result.sizes[name], total(rf"^load\.{name}$")
        assert (load <= size + 1e-6).all()
        assert (load[load > 1e-6] >= unit.min_load * (unit.size.module or size) - 1e-6).all()


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_stores_level_follows_its_flows_hour_by_hour(seed):
    case = decomp.load_case(random_plant(seed, ("store", *random_features(seed))))
    result = decomp.evaluate(case, random_sizes(case, seed) | {"battery": 12, "tank": 40})
    for name, level in result.levels().items():
        storage, now = case.units[name].storage, level[-1]
        flows = zip(
            result.dispatch[f"charge.{name}"], result.dispatch[f"discharge.{name}"], level, strict=True
        )
        for charge, discharge, expected in flows:
            for _ in range(6):
                now = now * (1 - storage.loss_per_hour) + charge * storage.charge_efficiency - discharge
            assert (now, min(charge, discharge)) == approx((expected, 0), abs=1e-6)
            assert storage.min_level - 1e-7 <= now / result.sizes[name] <= 1 + 1e-7


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_no_heat_moves_up_in_temperature(seed):
    case = decomp.load_case(random_plant(seed, ("cascade", *random_features(seed))))
    result = decomp.evaluate(case, random_sizes(case, seed))
    streams = [(np.ones(4), stream) for stream in case.demands["city"].streams] + [
        (result.profile(Key("load", unit, mode.name)), stream)
        for unit, modes in result.modes.items()
        for mode in modes
        for stream in mode.streams
    ]
    # A problem table in bins of 0.01 K, on whose edges every temperature of these plants lies.
    for step in range(4):
        bins = np.zeros(110_000)
        for load, stream in streams:
            sign = 1 if stream.hot else -1
            low, high = sorted(round(100 * (t[step] - 5 * sign)) for t in (stream.t_in, stream.t_out))
            if low == high:  # it condenses just above its temperature, or boils just below
                low, high = (low, low + 1) if stream.hot else (low - 1, low)
            bins[low:high] += sign * load[step] * stream.heat[step] / (high - low)
        residual = np.cumsum(bins[::-1])
        assert residual.min() > -1e-6
        assert residual[-1] == approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_higher_tax_never_raises_co2(seed):
    emissions = [result_of(seed, co2_tax=tax).indicators["co2"] for tax in (0, 0.1, 0.5)]
    assert all(later <= earlier + 1e-5 * abs(earlier) for earlier, later in pairwise(emissions))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_results_do_not_depend_on_the_order_of_evaluation(seed):
    def as_bytes(order):
        fresh = Evaluator(evaluator(seed).case)
        results = {number: result_of(seed, number, evaluating=fresh) for number in order}
        return {number: result.dispatch.to_numpy().tobytes() for number, result in results.items()}

    assert as_bytes([0, 1, 2]) == as_bytes([2, 0, 1])


@pytest.mark.parametrize("seed", [1, 2, 4, 7])
def test_free_sizes_cost_what_the_slave_finds_for_them(seed):
    case = evaluator(seed).case
    least, sizes = best_design(case)
    assert decomp.evaluate(case, sizes).indicators["total_cost"] == approx(least, rel=1e-6)
    assert least <= result_of(seed, co2_tax=0).indicators["total_cost"]
