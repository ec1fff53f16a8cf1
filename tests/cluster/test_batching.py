import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cluster.batching import Pace, next_round


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(1, 10_000), st.integers(1, 300), st.none() | st.just(0.0) | st.floats(1e-7, 1e4))
def test_a_round_is_even_and_leaves_no_worker_idle(remaining, workers, seconds):
    sizes = next_round(remaining, workers, seconds)
    assert len(sizes) == min(remaining, workers)
    assert sum(sizes) <= remaining
    assert 1 <= min(sizes) >= max(sizes) - 1


@pytest.mark.parametrize(
    ("remaining", "seconds", "sizes"),
    [(50, None, [1, 1]), (50, 120, [1, 1]), (50, 1e-4, [25, 25]), (50, 0.005, [18, 18]), (999, 0.25, [4, 4])],
)
def test_batches_follow_the_time_of_an_item(remaining, seconds, sizes):
    assert next_round(remaining, 2, seconds) == sizes


def test_the_pace_forgets_a_slow_first_call():
    pace = Pace()
    assert pace.seconds is None
    pace.record(5.0, 1)
    for _ in range(20):
        pace.record(0.1, 10)
    assert pace.seconds == pytest.approx(0.01, rel=0.05)
