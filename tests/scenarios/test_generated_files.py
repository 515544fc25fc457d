"""Files in the repository that the binary writes, and the guide that must keep up with the vocabulary."""

import json
import re

import pytest
from support.mock import ROOT, run

GENERATED = {
    "docs/scenario-catalogue.md": ["scenarios", "--markdown"],
    "schemas/config.schema.json": ["schema", "config"],
    "schemas/scenario.schema.json": ["schema", "scenario"],
}


@pytest.mark.parametrize("path", GENERATED)
def test_a_generated_file_is_up_to_date(tmp_path, path):
    done = run(*GENERATED[path], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    is_current = (ROOT / path).read_text(encoding="utf-8") == done.stdout
    assert is_current, f"{path} is stale. Run `make generated`, or: mockidp {' '.join(GENERATED[path])} > {path}"


def test_the_catalogue_has_every_scenario():
    catalogue = (ROOT / "docs/scenario-catalogue.md").read_text(encoding="utf-8")
    assert [path.stem for path in (ROOT / "scenarios").glob("*.toml") if f"`{path.stem}`" not in catalogue] == []


def test_the_guide_names_every_key_point_and_value(tmp_path):
    schema = json.loads(run("schema", "scenario", cwd=tmp_path).stdout)
    words = set(schema["properties"])
    for definition in schema["definitions"].values():
        words |= definition.get("properties", {}).keys()
        for variant in definition.get("oneOf", [definition]):
            words |= set(variant.get("enum", [variant["const"]] if "const" in variant else []))
    guide = (ROOT / "docs/scenarios.md").read_text(encoding="utf-8")
    assert {"remove_headers", "refreshed_id_token", "next-key"} <= words
    assert sorted(word for word in words if f"`{word}`" not in guide) == []


def test_the_guides_examples_are_valid(tmp_path):
    guide = (ROOT / "docs/scenarios.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", guide, re.DOTALL)
    assert examples
    for number, example in enumerate(examples):
        (tmp_path / f"example-{number}.toml").write_text(example, encoding="utf-8")
    done = run("scenarios", "validate", ".", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
