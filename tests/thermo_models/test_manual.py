import re
from pathlib import Path

from pytest import approx

from thermo_models import FUELS, available_models, registry

MANUAL = (Path(__file__).parents[2] / "docs" / "physics.md").read_text(encoding="utf-8")


def test_the_examples_run(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    for example in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL):
        exec(example, {"__name__": __name__})
    assert available_models()["electrolyser"]().modes()[0].imbalance == approx(0)


def test_the_table_of_fuels_is_current():
    rows = re.findall(r"^\| `(\w+)`[^|]*\| ([\d.]+) \| ([\d.]+) \|", MANUAL, re.MULTILINE)
    assert {name for name, *_ in rows} | {"gas"} == set(FUELS)
    for name, heating_value, factor in rows:
        fuel = FUELS[name]
        assert (fuel.lower_heating_value, fuel.exergy_factor) == approx(
            (float(heating_value), float(factor)), abs=0.005
        )
