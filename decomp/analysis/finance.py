"""A plant as an investment, against the reference system."""

from collections.abc import Mapping


def payback(totals: Mapping[str, float], reference: Mapping[str, float | None]) -> float | None:
    """The extra capital cost over the yearly saving; None if nothing is saved."""
    extra = totals.get("capital_cost", 0.0) - (reference["capital_cost"] or 0.0)
    running = totals.get("operating_cost", 0.0) - totals.get("revenue", 0.0)
    saving = (reference["net_operating_cost"] or 0.0) - running
    return max(extra, 0.0) / saving if saving > 0 else None
