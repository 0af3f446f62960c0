import pytest

from tests.producer import Producer


@pytest.fixture
def desk(world):
    """Askefoss (NOKG70001, 140 MW) in NO1, Rypefoss (NOKG70015, 110 MW) in NO3, and Brefall (NOKG70029) in NO5."""
    return Producer(world, groups=3)
