"""What is added under a lease ends with that lease, and nothing else does."""


def begin(mock):
    return mock.control("POST", "leases", {"provider": "standard"})["id"]


def under(lease, mock, method, path, body=None):
    return mock.request(method, path, json=body, headers={"X-Mockidp-Lease": lease})


def contents(mock):
    return [mock.control("GET", path) for path in ("users", "clients", "armed")]


def test_the_end_of_a_lease_takes_back_its_own_additions_alone(mock):
    lease, other = begin(mock), begin(mock)
    mock.control("PUT", "users/kept", {})
    assert under(other, mock, "POST", "armed", {"scenario": "bad-nonce"}).json()["lease"] == other
    before = contents(mock)
    default_client = mock.control("GET", "clients", provider="standard")[0]
    additions = [
        ("PUT", "users/one", {}),
        ("PUT", "users/one", {"given_name": "Again"}),
        ("POST", "users/one/disable"),
        ("POST", "users", [{"id": "two"}]),
        ("PUT", "clients/new", {"provider": "standard", "secret": "s" * 32, "redirect_uris": ["http://localhost/cb"]}),
        ("PUT", f"clients/{default_client['id']}", default_client | {"disabled": True}),
        ("POST", "armed", {"scenario": "outage", "seconds": 600}),
    ]
    for addition in additions:
        answer = under(lease, mock, *addition)
        assert answer.ok, answer.text
    assert under(lease, mock, "PUT", "users/kept", {}).status_code == 409

    mock.control("DELETE", f"leases/{lease}")

    late = under(lease, mock, "PUT", "users/late", {})
    assert (late.status_code, "there is no lease" in late.text) == (409, True)
    assert contents(mock) == before


def test_a_lease_outlives_the_mocks_clock_but_not_a_reset(mock):
    lease = begin(mock)
    mock.advance(86400)
    assert mock.control("POST", f"leases/{lease}/renew")["has_turn"]
    mock.control("POST", "reset")
    assert mock.request("POST", f"leases/{lease}/renew").status_code == 404


def test_a_user_is_left_when_a_lease_held_the_last(mock):
    users, lease = mock.control("GET", "users"), begin(mock)
    assert under(lease, mock, "PUT", "users/last", {}).ok
    for user in users:
        mock.control("DELETE", f"users/{user['id']}")
    mock.control("DELETE", f"leases/{lease}")
    assert mock.control("GET", "users") == users


def test_leases_are_bounded_and_name_a_real_provider(mock):
    assert mock.request("POST", "leases", json={"provider": "nobody"}).json()["field"] == "provider"
    answers = [mock.request("POST", "leases", json={"provider": "saml"}) for _ in range(257)]
    assert [answer.status_code for answer in answers] == [201] * 256 + [409]
