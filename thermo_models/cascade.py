"""Heat exchange inside a unit, by the problem table: heat only ever moves down in temperature."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal

from thermo_models.results import Stream

Point = tuple[float, float]  # a temperature in °C, and the heat counted up to it

_NEGLIGIBLE = 1e-12


def residuals(groups: Sequence[Sequence[Stream]], approach: float) -> tuple[list[float], list[list[float]]]:
    """Shifted temperatures from the top down, and each group's surplus of heat above each of them.

    Every temperature comes twice: without the isothermal streams that lie on it, and with them.
    """
    spans = [[_shifted(stream, approach) for stream in group] for group in groups]
    levels = sorted({t for group in spans for low, high, _ in group for t in (low, high)}, reverse=True)
    return [t for t in levels for _ in range(2)], [
        [sum(_above(span, t, inclusive) for span in group) for t in levels for inclusive in (False, True)]
        for group in spans
    ]


def _shifted(stream: Stream, approach: float) -> tuple[float, float, float]:
    sign = 1 if stream.kind == "hot" else -1
    low, high = sorted(round(t - sign * approach / 2, 9) for t in (stream.t_in, stream.t_out))
    return low, high, sign * stream.heat


def _above(span: tuple[float, float, float], temperature: float, inclusive: bool) -> float:
    low, high, heat = span
    if low == high:
        return heat if temperature < low or (inclusive and temperature == low) else 0.0
    return heat * min(max((high - temperature) / (high - low), 0.0), 1.0)


def most_driven(source: Sequence[Stream], sink: Sequence[Stream], approach: float) -> float:
    """The largest multiple of `sink` that the surplus of `source` can heat."""
    _, (given, taken) = residuals([source, sink], approach)
    return min(g / -t for g, t in zip(given, taken, strict=True) if t < -_NEGLIGIBLE)


def least_needed(source: Sequence[Stream], sink: Sequence[Stream], approach: float) -> float:
    """The smallest multiple of `source` that covers the deficit of `sink`; infinite if it is too cold."""
    _, (given, taken) = residuals([source, sink], approach)
    needs = (-t / g if g > 0 else float("inf") for g, t in zip(given, taken, strict=True) if t < -_NEGLIGIBLE)
    return max(needs, default=0.0)


def net_streams(streams: Sequence[Stream], approach: float) -> tuple[Stream, ...]:
    """What is left once the streams have heated one another: the grand composite curve without pockets."""
    temperatures, (surplus,) = residuals([streams], approach)
    curve = list(zip(temperatures, surplus, strict=True))
    pinch = surplus.index(min(surplus))
    needed = [(t - approach / 2, heat) for t, heat in curve[: pinch + 1]]
    spare = [(t + approach / 2, heat) for t, heat in reversed(curve[pinch:])]
    return (
        *_numbered("heat needed", "cold", _outside_pockets(needed)),
        *_numbered("heat given", "hot", reversed(list(_outside_pockets(spare)))),
    )


def _outside_pockets(curve: Sequence[Point]) -> Iterator[tuple[Point, Point]]:
    """The pieces of a curve, walked towards the pinch, on which the residual reaches a new low."""
    run: list[Point] = []
    lowest = curve[0][1]
    for (t_from, q_from), (t_to, q_to) in pairwise(curve):
        if q_to >= lowest - _NEGLIGIBLE:
            continue
        start = (t_from + (t_to - t_from) * (q_from - lowest) / (q_from - q_to), lowest)
        lowest = q_to
        # Only slopes that join are merged: a plateau's temperature decides what it can heat.
        if run and abs(run[-1][0] - start[0]) < 1e-6 and t_from != t_to and run[0][0] != run[-1][0]:
            run.append((t_to, q_to))
        else:
            yield from chords(run, below=1.0, above=1.0)
            run = [start, (t_to, q_to)]
    yield from chords(run, below=1.0, above=1.0)


def _numbered(name: str, kind: Literal["hot", "cold"], pieces: Iterable[tuple[Point, Point]]) -> list[Stream]:
    return [
        Stream(f"{name} {number}", inner[0], outer[0], outer[1] - inner[1], kind)
        for number, (outer, inner) in enumerate(pieces, 1)
    ]


def chords(curve: Sequence[Point], *, below: float, above: float) -> Iterator[tuple[Point, Point]]:
    """Few straight pieces that follow a curve, lying at most so many K below it and above it."""
    start = 0
    while start < len(curve) - 1:
        t_start, q_start = curve[start]
        flattest, steepest = 0.0, float("inf")  # the slopes that pass near enough to every point so far
        end = start
        while end + 1 < len(curve):
            t, q = curve[end + 1]
            rise, run = abs(t - t_start), abs(q - q_start)
            if not flattest <= rise / run <= steepest:
                break
            less, more = (below, above) if t > t_start else (above, below)
            flattest, steepest = max(flattest, (rise - less) / run), min(steepest, (rise + more) / run)
            end += 1
        yield curve[start], curve[end]
        start = end
