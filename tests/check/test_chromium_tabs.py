"""Runs the browser crate's test that needs Chromium, which `cargo test` alone leaves out."""

import subprocess

import pytest
from support.mock import ROOT, environment


@pytest.mark.system
def test_a_real_tab_keeps_the_promises_of_a_plain_one(browser):
    command = ["cargo", "test", "--locked", "--workspace", "--test", "tabs", "--", "--ignored"]
    env = environment({"CHROMIUM": browser})
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=1200, check=False)
    assert "1 passed; 0 failed" in done.stdout, done.stdout + done.stderr
