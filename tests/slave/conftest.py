"""Fixtures for the slave's tests."""

import pytest

import decomp
from tests.plants import SOLVERS, case


@pytest.fixture(params=SOLVERS)
def solver(request):
    """Each solving path in turn."""
    return request.param


@pytest.fixture
def run(solver):
    """Evaluates a case, given by its keys, on each solving path in turn."""

    def evaluate(time=None, sizes=None, co2_tax=None, **keys):
        return decomp.evaluate(case(time, solver, **keys), sizes, co2_tax)

    return evaluate
