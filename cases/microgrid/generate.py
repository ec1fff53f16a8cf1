"""Writes the five sites' SYNTHETIC loads, days.csv. Run it with `python generate.py`.

The paper names the buildings but prints neither their loads nor any total. Everything here is assumed,
at a scale that suits its generators of 2 to 20 kW.
"""

import random
from pathlib import Path

import numpy as np

SEED = 1
# Steps start at 00:00, 07:00, 09:00, 13:00, 18:00 and 22:00.
HOURS = np.array([7, 2, 4, 5, 4, 2])
# Days a year, and the level of each load against winter's.
SEASONS = {"winter": 120, "spring and autumn": 153, "summer": 92}
LEVELS = {"electricity": (1.0, 0.9, 0.8), "heat": (1.0, 0.5, 0.2)}
# kWh a year, and the shape of a day.
LOADS = {
    "school electricity": (50_000, (2, 6, 10, 9, 4, 2)),
    "school heat": (150_000, (3, 10, 9, 8, 4, 3)),
    "hotel electricity": (65_000, (4, 9, 7, 7, 10, 7)),
    "hotel heat": (180_000, (4, 10, 6, 5, 8, 6)),
    "restaurant electricity": (90_000, (2, 4, 10, 8, 10, 6)),
    "restaurant heat": (10_000, (1, 5, 10, 7, 10, 4)),
    "office electricity": (25_000, (2, 6, 10, 10, 3, 2)),
    "office heat": (10_000, (2, 10, 8, 7, 2, 2)),
    "residential electricity": (70_000, (2, 7, 4, 5, 10, 5)),
    "residential heat": (110_000, (2, 10, 4, 4, 9, 4)),
}


def tables() -> dict[str, str]:
    draw = random.Random(SEED)
    yearly_hours = np.outer(list(SEASONS.values()), HOURS).ravel()
    columns = []
    for name, (energy, day) in LOADS.items():
        shape = np.outer(LEVELS[name.split()[1]], day).ravel()
        shape *= [draw.uniform(0.9, 1.1) for _ in shape]
        columns.append(shape * energy / (shape @ yearly_hours))
    steps = [f"{season},{days},{hours}" for season, days in SEASONS.items() for hours in HOURS]
    rows = ["day,weight,hours," + ",".join(f"{name} [kW]" for name in LOADS)]
    for step, loads in zip(steps, np.transpose(columns), strict=True):
        rows.append(step + "".join(f",{load:.3f}" for load in loads))
    return {"days.csv": "\n".join(rows) + "\n"}


if __name__ == "__main__":
    for name, text in tables().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8", newline="\n")
