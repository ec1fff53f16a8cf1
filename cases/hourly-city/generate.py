"""Writes year.csv: a synthetic year of weather, heat load and power prices for a city of about 90,000."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

YEARLY_HEAT = 1_000_000  # MWh


def year() -> pd.DataFrame:
    random = np.random.default_rng(2025)
    time = pd.date_range("2025-01-01", periods=8760, freq="h")
    hour = np.arange(8760)

    def wave(peak_hour: float, period: float) -> np.ndarray:
        return np.cos(2 * np.pi * (hour - peak_hour) / period)

    def smoothed(values: np.ndarray, hours: float) -> np.ndarray:
        return lfilter([1 / hours], [1, 1 / hours - 1], values - values[0]) + values[0]

    def spells(hours: float) -> np.ndarray:
        noise = smoothed(np.append(0, random.normal(size=8759)), hours)
        return (noise - noise.mean()) / noise.std()

    outdoor = 9 - 8.5 * wave(20 * 24, 8760) + 2.5 * wave(15, 24) + 3 * spells(90)
    # Buildings answer to the last day's weather; hot water is drawn in the morning and the evening.
    heat = (np.maximum(15.5 - smoothed(outdoor, 18), 0) + 2.6) * (1 + 0.1 * wave(7, 12) + 0.06 * wave(11, 24))
    price = 80 + 12 * wave(0, 8760) + 20 * wave(7.5, 12) - 14 * (time.dayofweek >= 5) + 30 * spells(30)
    price -= 30 * np.maximum(wave(13, 24), 0) * (1 - wave(0, 8760)) / 2  # solar power at noon in summer
    return pd.DataFrame(
        {
            "time": time.strftime("%Y-%m-%d %H:%M"),
            "outdoor [°C]": outdoor.round(1) + 0.0,
            "heat [MW]": (heat * YEARLY_HEAT / heat.sum()).round(1),
            "price [EUR/MWh]": price.round(1) + 0.0,
        }
    )


if __name__ == "__main__":
    year().to_csv(Path(__file__).with_name("year.csv"), index=False, lineterminator="\n")
