"""Writes the synthetic weather and loads of these cases: `python generate.py [FOLDER]`.

The thesis publishes only each load's yearly total and peak, and the Iranian cities' mean sunshine. Those
are met; every shape, temperature and wind speed here is assumed.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.signal import lfilter

DAY, HOUR = np.divmod(np.arange(8760), 24)
WINTER = np.cos(2 * np.pi * (DAY - 17) / 365)  # 1 in mid-January, -1 in mid-July


def wander(random, hours):
    """Noise of unit variance that remembers for about this long."""
    kept = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(8760))


def daily(base, *bumps):
    """A day's shape: a base, and bumps of (hour, width in hours, height)."""
    return base + sum(
        top * np.exp(-((((HOUR - at + 12) % 24 - 12) / width) ** 2)) for at, width, top in bumps
    )


def weather(random, latitude, mean, swing, sunshine):
    """`swing` is half the range of the monthly temperatures; `sunshine` is in kWh/m² a day on the panels."""
    declination = np.radians(23.45) * np.sin(2 * np.pi * (DAY + 285) / 365)
    angle = np.radians(15 * (HOUR - 11.5))

    def height(degrees):
        place = np.radians(degrees)
        return np.sin(place) * np.sin(declination) + np.cos(place) * np.cos(declination) * np.cos(angle)

    # Panels tilted 30° to the south see the sun as flat ones do 30° nearer the equator.
    clear = np.maximum(height(latitude - 30), 0) * np.maximum(height(latitude), 0) ** 0.25
    sun = clear / (1 + np.exp(-0.8 + 0.6 * WINTER - wander(random, 30)))
    outdoor = mean - swing * WINTER + 4.5 * np.cos(np.radians(15 * (HOUR - 15))) + 2.5 * wander(random, 72)
    return {
        "outdoor": outdoor.round(),
        "irradiance": (sun * sunshine * 1000 / 24 / sun.mean()).round(),
        "wind": (2 * np.hypot(wander(random, 12), wander(random, 12))).round(),  # Rayleigh, mean 2.5 m/s
    }, outdoor


def fitted(random, shape, peak, megawatt_hours):
    """The power of a shape, with some noise, that has this peak (kW) and yearly total."""
    shape = shape * np.exp(0.05 * wander(random, 3))
    shape /= shape.max()
    exponent = brentq(lambda e: peak * (shape**e).sum() - 1000 * megawatt_hours, 0.05, 20)
    # Rounding the running total keeps whole kilowatts from adding up to an error.
    return np.diff((peak * shape**exponent).cumsum().round(), prepend=0)


def homes(random, outdoor, electricity, heat, cooling):
    """Each load is (peak, total)."""
    hot_water = daily(0.5, (7, 1.5, 3), (20, 2, 2.5))
    heating = np.maximum(15 - outdoor, 0) * daily(0.35, (7, 2, 0.9), (13, 4, 0.3), (19, 3, 0.7))
    shapes = {
        "electricity": (
            daily(0.4, (8, 2, 0.2), (13, 3, 0.2), (20, 2.5, 0.5)) * (1 + 0.06 * WINTER),
            electricity,
        ),
        "heat": (heating + hot_water, heat),
        "cooling": (np.maximum(outdoor - 21, 0) * daily(0.5, (17, 6, 0.5)), cooling),
    }
    return {name: fitted(random, shape, *figures) for name, (shape, figures) in shapes.items()}


def tables():
    random = np.random.default_rng(1)
    italy, outdoor = weather(random, latitude=45, mean=13.5, swing=11, sunshine=4.0)
    yield "year", homes(random, outdoor, (320, 1682), (1510, 1996), (480, 346)) | italy  # section 6.1
    ward = daily(0.3, (8, 2.5, 0.7), (17, 4, 0.3))
    hospital = {  # section 6.2
        "electricity": fitted(random, daily(0.6, (12, 5, 0.4)), 625, 4000),
        "heat": fitted(random, ward, 3650, 13100),
        "seasonal_heat": fitted(random, ward * (1 + 0.5 * WINTER), 3650, 8900),
        "cooling": fitted(random, np.maximum(outdoor - 18, 0), 1075, 1300),
    }
    yield "hospital", hospital
    for city, climate, heat, cooling in (  # section 6.3 and Table 11
        ("ahvaz", (31, 25.5, 12.5, 5.4), (507, 296.02), (4915, 11347)),
        ("tehran", (36, 17.5, 13.5, 4.7), (1590, 3023.9), (2028, 2528.2)),
        ("hamedan", (35, 12.5, 13.5, 4.6), (1881, 3729.6), (1278, 1807.7)),
    ):
        conditions, outdoor = weather(random, *climate)
        yield city, homes(random, outdoor, (33, 88.159), heat, cooling) | conditions


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, columns in tables():
        pd.DataFrame(columns).astype(int).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
