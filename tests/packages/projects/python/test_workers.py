def test_names_its_mock(mockidp, worker_id, pytestconfig):
    assert mockidp.provider("standard")["issuer"].startswith("https://bank.example")
    (pytestconfig.rootpath / f"{worker_id}.url").write_text(mockidp.console_url)
