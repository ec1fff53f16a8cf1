"""Writes the dwelling's SYNTHETIC loads, days.csv and seasons.csv. Run it with `python generate.py`.

The paper does not print its loads, but its Table 4 fixes their yearly totals. Each strategy's use and
saving give the separate system's primary energy and CO2, and Eq. 38 and 41 turn those into power and
heat. The shapes, the temperatures and the share of hot water are assumed.
"""

import random
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SEED = 1
ELECTRICITY, HEAT = 9_780.0, 30_230.0  # kWh a year
HOT_WATER_SHARE, COOLING_SHARE = 0.15, 0.2  # of the heat, and of the electricity
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
HOURS = np.arange(24) + 0.5
# The hours at which steps end. No step spans a change of tariff, which is an hour later in summer.
SUMMER_STEPS, WINTER_STEPS = (7, 10, 15, 19, 23, 24), (6, 10, 15, 18, 22, 24)


def bump(hour: float, width: float) -> Floats:
    distance = (HOURS - hour + 12) % 24 - 12
    return np.asarray(np.exp(-0.5 * (distance / width) ** 2))


def loads() -> Floats:
    """Electricity and heat in kW, by month and hour."""
    draw = random.Random(SEED)

    def year_of(shape: Floats, energy: float) -> Floats:
        noisy = shape * np.array([[draw.uniform(0.9, 1.1) for _ in HOURS] for _ in DAYS])
        return np.asarray(noisy * energy / (DAYS @ noisy).sum())

    # A continental climate: -2 °C in January and 26 °C in July, warmest at 15:00.
    season = 12 - 14 * np.cos(2 * np.pi * np.arange(12) / 12)
    outdoor = season[:, None] + 5 * np.cos(2 * np.pi * (HOURS - 15) / 24)
    appliances = year_of(0.5 + 0.4 * bump(8, 1.5) + bump(20, 2.5), ELECTRICITY * (1 - COOLING_SHARE))
    cooling = year_of(np.maximum(outdoor - 22, 0), ELECTRICITY * COOLING_SHARE)
    hot_water = year_of(0.1 + bump(7.5, 1.5) + 0.8 * bump(20, 2), HEAT * HOT_WATER_SHARE)
    space_heat = year_of(np.maximum(18 - outdoor, 0), HEAT * (1 - HOT_WATER_SHARE))
    return np.stack([appliances + cooling, hot_water + space_heat], axis=-1)


def table(days: list[tuple[int, int, Floats]]) -> str:
    """Sample days, each a month, a weight and hourly loads, averaged over each step."""
    rows = ["day,month,weight,hours,electricity [kW],heat [kW]"]
    for month, weight, hourly in days:
        start = 0
        for end in SUMMER_STEPS if 4 <= month <= 9 else WINTER_STEPS:
            electricity, heat = hourly[start:end].mean(axis=0)
            rows.append(f"{MONTHS[month - 1]},{month},{weight},{end - start},{electricity:.4f},{heat:.4f}")
            start = end
    return "\n".join(rows) + "\n"


def tables() -> dict[str, str]:
    hourly = loads()
    months = [(month + 1, DAYS[month], hourly[month]) for month in range(12)]
    seasons = [
        (group[1] + 1, DAYS[group].sum(), np.average(hourly[group], axis=0, weights=DAYS[group]))
        for group in ([11, 0, 1], [2, 3, 4], [5, 6, 7], [8, 9, 10])
    ]
    return {
        "days.csv": table(months),
        "seasons.csv": table(seasons),
    }


if __name__ == "__main__":
    for name, text in tables().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8", newline="\n")
