import pytest

from support.brokers import mosquitto


@pytest.fixture
def broker():
    with mosquitto() as broker:
        yield broker
