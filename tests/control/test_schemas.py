"""The JSON Schemas that editors use."""

import json
import tomllib

import pytest
from jsonschema import Draft202012Validator
from support.mock import ROOT, run


@pytest.fixture(scope="module")
def validators(shared_mock):
    schemas = {name: shared_mock.control("GET", f"schemas/{name}.json") for name in ["config", "scenario"]}
    for schema in schemas.values():
        Draft202012Validator.check_schema(schema)
    return {name: Draft202012Validator(schema) for name, schema in schemas.items()}


@pytest.mark.parametrize("name", ["config", "scenario"])
def test_the_server_and_the_command_line_give_the_same_schema(validators, tmp_path, name):
    assert json.loads(run("schema", name, cwd=tmp_path).stdout) == validators[name].schema


def test_the_scenario_schema_accepts_every_built_in_scenario(validators):
    paths = sorted((ROOT / "scenarios").glob("*.toml"))
    assert paths
    for path in paths:
        validators["scenario"].validate(tomllib.loads(path.read_text(encoding="utf-8")))


def test_the_config_schema_accepts_what_init_writes_and_the_built_in_data(validators, tmp_path):
    assert run("init", cwd=tmp_path).returncode == 0
    for path in [tmp_path / "mockidp.toml", ROOT / "crates/core/src/directory/samples.toml"]:
        validators["config"].validate(tomllib.loads(path.read_text(encoding="utf-8")))
    profiles = {path.stem: tomllib.loads(path.read_text()) for path in (ROOT / "crates/oidc/profiles").glob("*.toml")}
    assert profiles
    validators["config"].validate({"providers": profiles})


@pytest.mark.parametrize(
    ("name", "text", "word"),
    [
        ("scenario", 'expct = "reject"', "expct"),
        ("scenario", 'expect = "refuse"', "refuse"),
        ("scenario", "[[faults]]\nage = 1", "'at'"),
        ("scenario", '[[faults]]\nat = "cod"\nage = 1', "cod"),
        ("scenario", '[[faults]]\nat = "token"\nsett = { a = 1 }', "sett"),
        ("scenario", '[[faults]]\nat = "code"\ndelay = 1', "delay"),
        ("scenario", '[[faults]]\nat = "token"\ndelay = 121', "121"),
        ("scenario", '[[faults]]\nat = "token"\nstatus = "500"', "500"),
        ("scenario", '[[faults]]\nat = "id_token"\nsign = "corupt"', "corupt"),
        ("config", '[[user]]\nid = "a"', "user"),
        ("config", '[[users]]\nid = "a"\nemial = "x"', "emial"),
        ("config", '[[clients]]\nid = "a"', "provider"),
        ("config", '[server]\nlogin = "never"', "never"),
        ("config", '[providers.candescent]\nisuer = "x"', "isuer"),
    ],
)
def test_a_schema_rejects_a_mistake(validators, name, text, word):
    messages = [error.message for error in validators[name].iter_errors(tomllib.loads(text))]
    assert any(word in message for message in messages), messages
