"""The problem table: how much of each stream's heat lies above a temperature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decomp.case.grid import Floats
from decomp.case.technology import StreamProfile


@dataclass(frozen=True, eq=False)
class Shifted:
    """Streams with hot ones lowered and cold ones raised by their share of the minimum approach."""

    inlet: Floats
    outlet: Floats
    heat: Floats  # positive for a hot stream, negative for a cold one

    @classmethod
    def of(cls, streams: Sequence[StreamProfile]) -> "Shifted":
        """The streams in every step: a row a step, a column a stream."""
        sign = np.array([1.0 if stream.hot else -1.0 for stream in streams])
        t_in, t_out, heat, dt_half = (
            np.column_stack([getattr(stream, name) for stream in streams])
            for name in ("t_in", "t_out", "heat", "dt_half")
        )
        # Rounded, so that streams exactly one approach apart meet at one temperature.
        return cls(np.round(t_in - sign * dt_half, 9), np.round(t_out - sign * dt_half, 9), sign * heat)

    def at(self, step: int) -> "Shifted":
        return Shifted(self.inlet[step], self.outlet[step], self.heat[step])

    def heat_above(self, temperatures: Floats, inclusive: NDArray[np.bool_]) -> Floats:
        """Each stream's heat above each temperature, for one step: a row a temperature.

        An isothermal stream at the very temperature counts where `inclusive`.
        """
        level, low, high = (
            temperatures[:, None],
            np.minimum(self.inlet, self.outlet),
            np.maximum(self.inlet, self.outlet),
        )
        sloped = np.clip((high - level) / np.where(high > low, high - low, 1.0), 0.0, 1.0)
        isothermal = (high > level) | ((high == level) & inclusive[:, None])
        return np.asarray(np.where(high > low, sloped, isothermal) * self.heat)

    def pinch_candidates(self) -> tuple[Floats, NDArray[np.bool_]]:
        """Where the residual heat can be least: just above a hot inlet, and just below a cold one."""
        present = self.heat != 0
        return self.inlet[present], self.heat[present] < 0
