"""Small synthetic runs whose names would be markup in HTML, Plotly, Matplotlib or a spreadsheet."""

from types import SimpleNamespace

import numpy as np
import pytest

import decomp
from tests.plants import case, column, converter, periods, series, store, stream

NAMES = SimpleNamespace(
    boiler="</script><b>",
    pump=r"_$\pump$ %{y} &amp;",
    backup="=backup",
    period="<i>winter</i>",
    title="<img src=x onerror=alert(1)> & Co",
)


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def town():
    """Three periods with a heat cascade; a certified front of cost against CO2."""

    def unit(size, carrier, use, temperature, cost):
        flame = stream(temperature, temperature - 10)
        return converter(size, {carrier: -use}, streams=[flame], cost={"per_size_year": cost})

    return case(
        periods([2000, 3000, 3760], name=[NAMES.period, "spring", "summer"], heat=[10, 6, 2]),
        name=NAMES.title,
        search={
            "objectives": ["total_cost", "co2"],
            "population": 10,
            "importance": {"co2": 3, "total_cost": 1},
        },
        carriers={
            "gas": {"buy": 40, "buy_impacts": {"co2": 200}},
            "wood": {"buy": 28, "buy_impacts": {"co2": 20}},
            "electricity": {"buy": 110},
        },
        demands={"town": {"load": column("heat"), "t_supply": 70, "t_return": 40}},
        units={
            NAMES.boiler: unit({"max": 10}, "wood", 1.2, 800, 30_000),
            NAMES.pump: unit({"max": 10}, "electricity", 0.35, 90, 60_000),
            NAMES.backup: unit("as_needed", "gas", 1.1, 900, 10_000),
        },
    )


@pytest.fixture(scope="session")
def run(town, tmp_path_factory):
    out = tmp_path_factory.mktemp("report") / "run"
    return decomp.optimize(town, evaluations=30, out=out, workers=1, certify=True, report=False)


@pytest.fixture(scope="session")
def village():
    """Builds a case with a battery and no heat, on a series of so many steps."""

    def build(steps, step="1h", typical_days=None, **keys):
        wave = np.sin(np.arange(steps) / 24 * 2 * np.pi)
        load = 5 + wave + np.random.default_rng(1).uniform(0, 2, steps)
        return case(
            series(step=step, load=load, price=50 + 30 * wave) | {"typical_days": typical_days},
            search={"objectives": ["total_cost"], "population": 4},
            carriers={"electricity": {"buy": column("price")}},
            demands={"village": {"load": column("load"), "carrier": "electricity"}},
            units={
                "battery": store({"max": 50}, "electricity", hours_to_fill=4, cost={"per_size_year": 900})
            },
            **keys,
        )

    return build
