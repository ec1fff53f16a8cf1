"""Details as many of a run's designs as fit the page's time and size, the most telling ones first."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from decomp.analysis.result import Result
from decomp.errors import DecompError
from decomp.master import front
from decomp.master.run import Run
from decomp.report.details import BRIEF, FULL, LEAST, Depth, details_of
from decomp.report.packing import Packer

_LARGEST_SHARE = 1 / 4  # of the room that is left, for one design
_MOST_DESIGNS = 2000


@dataclass
class Selection:
    """The packed details by design, and what the whole series gave for those found on typical days."""

    packed: dict[int, str] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    whole_year: dict[int, Result | str] = field(default_factory=dict)  # or why there is no result


def select(
    run: Run, highlighted: Sequence[int], others: Sequence[int], packer: Packer, deadline: float, room: int
) -> Selection:
    """Detail the `highlighted` designs, then `others`, then a spread of the front. The first always is."""
    chosen, results = Selection(), {}
    first = list(dict.fromkeys((*highlighted, *others)))
    if not first:
        return chosen

    def solved(design: int) -> Result | None:
        try:
            return run.result(design)
        except DecompError as error:
            chosen.failures[design] = str(error)
            return None

    def add(design: int, result: Result, depth: Depth) -> int:
        nonlocal room
        year = chosen.whole_year.get(design)
        for attempt in (depth, LEAST):
            packed = packer.pack(details_of(result, attempt, year if isinstance(year, Result) else None))
            if len(packed) <= room * _LARGEST_SHARE:
                break
        if len(packed) <= room:
            chosen.packed[design] = packed
            room -= len(packed)
        return len(packed)

    for design in _while_in_time(highlighted, deadline):
        if result := solved(design):
            results[design] = result
    if run.case.full_year is not None:
        for design in _while_in_time(list(results), deadline):
            chosen.whole_year[design] = _whole_year(run, design, deadline)
    for design, result in results.items():
        add(design, result, FULL)

    waiting = [design for design in dict.fromkeys((*first, *_spread(run))) if design not in highlighted]
    seconds, size = 0.0, 0  # that a design last took in full
    for done, design in enumerate(_while_in_time(waiting, deadline, at_least=0)):
        began, left = time.monotonic(), len(waiting) - done
        in_full = design in first or (began + left * seconds < deadline and left * size < room)
        if result := solved(design):
            taken = add(design, result, FULL if in_full else BRIEF)
            if design not in chosen.packed:
                break
            if in_full:
                seconds, size = time.monotonic() - began, taken
    return chosen


def _while_in_time(designs: Sequence[int], deadline: float, at_least: int = 1) -> Iterator[int]:
    """The designs, for as long as one more that takes as long as the last would end in time."""
    took = 0.0
    for done, design in enumerate(designs):
        began = time.monotonic()
        if done >= at_least and began + took > deadline:
            return
        yield design
        # The first may have had to build the problem, and the others need not.
        took = (time.monotonic() - began) / (1 if done else 4)


def _whole_year(run: Run, design: int, deadline: float) -> Result | str:
    try:
        return run.full_year(design)
    except DecompError as error:
        return str(error)


def _spread(run: Run) -> list[int]:
    """The front's designs, each as far as can be from those before it."""
    designs = run.front["design"].tolist()
    points = front.scaled(run.front[list(run.case.objectives)].to_numpy(dtype=float))
    return [designs[row] for row in front.spread(points, _MOST_DESIGNS, designs.index(run.knee()))]
