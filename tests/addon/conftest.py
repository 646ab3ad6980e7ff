import pytest
from support.shell import obedient_solver


@pytest.fixture(scope="module")
def quick_solver(addon):
    """One warm worker with the stand-in solver, for a whole module."""
    with obedient_solver():
        yield
