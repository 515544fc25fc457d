import pytest
from bank import Bank


@pytest.fixture(scope="session")
def shared_bank():
    bank = Bank()
    yield bank
    bank.server.shutdown()


@pytest.fixture
def bank(shared_bank):
    shared_bank.reset()
    return shared_bank
