import pytest
from signing_in import authorize, sign_in


@pytest.mark.mockidp("bad-nonce")
def test_marked_and_never_signs_in():
    pass


@pytest.mark.mockidp("bad-nonce", user="nobody")
def test_armed_for_a_stranger(mockidp):
    sign_in(mockidp.provider())


def test_stops_before_the_fault(mockidp):
    mockidp.arm("token-500")
    authorize(mockidp.provider())


@pytest.mark.mockidp("expired-code")
def test_expects_too_much(mockidp):
    assert "sub" in sign_in(mockidp.provider())


class TestWithAnOldCopiedFixture:
    @pytest.fixture
    def mockidp(self):
        return None

    @pytest.mark.mockidp("bad-nonce")
    def test_marked(self, mockidp):
        pass
