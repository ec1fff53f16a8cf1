"""Dispatch factors and the efficiency matrix: a hub solved by hand, and the balance on random plants."""

import numpy as np
import pytest

import decomp
from decomp.studies.hub import dispatch_factors, efficiency_matrix
from tests import plants


def test_a_trigeneration_hub():
    # The turbine burns 100 for 30 of power and 45 of heat; 10 of power is bought. The chiller takes 8 of
    # the 40 of power, and the absorber 20 of the heat.
    case = plants.case(
        carriers={"gas": {"buy": 1}, "electricity": {"buy": 100}, "heat": {}, "cooling": {}},
        demands={
            name: {"carrier": name, "load": x}
            for name, x in (("electricity", 32), ("heat", 25), ("cooling", 38))
        },
        units={
            "turbine": plants.converter(30, {"gas": -1 / 0.3, "electricity": 1, "heat": 1.5}),
            "chiller": plants.converter(99, {"electricity": -1 / 3, "cooling": 1}),
            "absorber": plants.converter(99, {"heat": -1 / 0.7, "cooling": 1}),
        },
    )
    result = decomp.evaluate(case)
    factors, matrix = dispatch_factors(result), efficiency_matrix(result)

    assert factors.loc["electricity", "chiller"] == pytest.approx(0.2)
    assert factors.loc["heat", "absorber"] == pytest.approx(20 / 45)
    assert factors.sum(axis=1).tolist() == pytest.approx([1] * 4)
    expected = [[0.3 * 0.8, 0.8], [0.45 * 25 / 45, 0], [0.3 * 0.2 * 3 + 0.45 * 20 / 45 * 0.7, 0.2 * 3]]
    found = matrix.loc[["electricity", "heat", "cooling"], ["gas", "electricity"]]
    assert found.to_numpy() == pytest.approx(np.array(expected))


def test_heat_that_is_downgraded_keeps_its_origin():
    case = plants.case(
        carriers={"gas": {"buy": 1}, "steam": {"kind": "heat", "cascades_to": "heat"}, "heat": {}},
        demands={"town": {"carrier": "heat", "load": 9}},
        units={"boiler": plants.converter(20, {"gas": -1.25, "steam": 1})},
    )
    assert efficiency_matrix(decomp.evaluate(case)).to_dict() == {"gas": {"heat": pytest.approx(0.8)}}


@pytest.mark.parametrize("seed", range(4))
def test_the_matrix_turns_the_inputs_into_the_outputs(seed):
    case = decomp.load_case(plants.random_plant(seed, ("cascade", "modes", "store")))
    result = decomp.evaluate(case, {"boiler": 5, "engine": 4, "heat_pump": 4, "turbine": 2, "battery": 9})
    matrix, dispatch = efficiency_matrix(result), result.dispatch
    energy = dispatch.T @ dispatch["hours"]
    inputs = [energy["discharge.battery" if name == "battery" else f"buy.{name}"] for name in matrix.columns]

    delivered = matrix @ inputs
    assert delivered["heat cascade"] == pytest.approx(result.indicators["heat_supplied"])
    assert (matrix.to_numpy() > -1e-12).all()
