"""The colours of units, and the way in which numbers and their units are written."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from decomp.case.case import Case

# Okabe and Ito's and Paul Tol's colours, which colour-blind readers can tell apart. Only units have them.
_UNIT_COLOURS = (
    *("#E69F00", "#117733", "#56B4E9", "#882255", "#44AA99", "#332288"),
    *("#CC6677", "#999933", "#0072B2", "#AA4499", "#D55E00", "#DDCC77"),
)
_TINTS = ((0, 0.0), (255, 0.45), (0, 0.35), (255, 0.22), (0, 0.18))  # towards black or white, by a share
INK, DARK, GREY, LIGHT, PALE = "#1C2530", "#56616E", "#8C96A1", "#B9C0C8", "#DDE1E6"
HOT, COLD = "#B2182B", "#2156A5"

_PREFIXED = (("kg", "t", "kt", "Mt"), ("kWh", "MWh", "GWh", "TWh"))
_WORDS = ("", "thousand ", "million ", "billion ")
_TITLES = {"co2": "CO₂", "npv": "NPV", "irr": "IRR", "mj": "MJ", "lcoe": "LCOE", "lcoh": "LCOH"}


def unit_colours(case: Case) -> dict[str, str]:
    """Each unit's colour, by its place in the case. Past twelve units they come again, lighter or darker."""
    colours = {}
    for place, name in enumerate(case.units):
        turn, position = divmod(place, len(_UNIT_COLOURS))
        target, share = _TINTS[turn % len(_TINTS)]
        channels = bytes.fromhex(_UNIT_COLOURS[position][1:])
        colours[name] = "#" + bytes(round(c + (target - c) * share) for c in channels).hex().upper()
    return colours


class Scale(NamedTuple):
    """A unit in which numbers are short, and what the case's figures are multiplied by to be in it."""

    unit: str
    factor: float = 1.0

    def label(self, name: str) -> str:
        return f"{name} [{self.unit}]" if self.unit else name


def scale_for(unit: str, values: Iterable[float | None]) -> Scale:
    largest = max((abs(v) for v in values if v is not None and math.isfinite(v)), default=0.0)
    if not unit or largest < 1e4:
        return Scale(unit)
    head, slash, tail = unit.partition("/")
    for names in _PREFIXED:
        if head in names:
            thousands = min(int(math.log10(largest / 10) // 3), len(names) - 1 - names.index(head))
            return Scale(names[names.index(head) + thousands] + slash + tail, 1e-3**thousands)
    thousands = 3 if largest >= 1e10 else 2 if largest >= 1e6 else 1
    return Scale(_WORDS[thousands] + unit, 1e-3**thousands)


def number(value: float | None, digits: int = 3) -> str:
    """To so many significant digits, or to the last whole one. What does not exist is a dash."""
    if value is None or not math.isfinite(value):
        return "–"
    if abs(value) < 1e-9:
        return "0"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}".replace("-", "−")


def title_of(indicator: str, *, capital: bool = True) -> str:
    """`net_co2_per_mj` as "Net CO₂ per MJ"."""
    words = " ".join(_TITLES.get(word, word) for word in indicator.split("_"))
    return words[:1].upper() + words[1:] if capital else words
