"""Writes the village's synthetic load and weather: `python generate.py [FOLDER]`.

The thesis publishes neither. All figures here are assumed, for a village on the equator.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.signal import lfilter

ENERGY, PEAK = 150.0, 18.0  # kWh a day, kW
SUNSHINE, WIND = 5.6, 5.0  # kWh/m² a day; m/s at 10 m
DAY, HOUR = np.divmod(np.arange(8760), 24)


def table():
    random = np.random.default_rng(1)

    def wander(hours):
        """Noise of unit variance that remembers for about this long."""
        kept = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(8760))

    hours, shares = [0, 5, 7, 9, 13, 17, 19, 21, 23], [0.15, 0.15, 0.4, 0.3, 0.4, 0.35, 1.0, 0.9, 0.2]
    shape = np.interp(HOUR, hours, shares) * np.exp(0.1 * wander(4))
    shape /= shape.max()
    exponent = brentq(lambda e: PEAK * (shape**e).mean() - ENERGY / 24, 0.1, 10)
    rains = np.cos(4 * np.pi * (DAY - 115) / 365)  # late April and late October
    clear = np.maximum(np.cos(np.radians(15 * (HOUR - 11.5))), 0) ** 1.2
    sun = clear / (1 + np.exp(-1.5 + 0.5 * rains - wander(20)))
    wind = np.hypot(wander(15), wander(15)) * (1 - 0.2 * rains)
    outdoor = 27 + 5 * np.cos(np.radians(15 * (HOUR - 14))) + wander(48)
    return pd.DataFrame(
        {
            "electricity": (PEAK * shape**exponent).round(1),
            "outdoor": outdoor.round().astype(int),
            "irradiance": (sun * SUNSHINE * 1000 / 24 / sun.mean()).round().astype(int),
            "wind": (wind * WIND / wind.mean()).round(1),
        }
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    table().to_csv(folder / "year.csv", index=False, lineterminator="\n")
