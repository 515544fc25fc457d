import os


def test_a_check_that_waits_for_minutes(mockidp):
    mockidp.check(login_url=os.environ["SILENT_URL"], probe_url=os.environ["SILENT_URL"], timeout=600)
