"""`make dist`."""

import pytest
from support.links import broken_links
from support.shipping import VERSION, assert_whole, make, succeed

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    dist = tmp_path_factory.mktemp("dist")
    make("dist", dist)
    (archive,) = dist.iterdir()
    succeed("tar", "-xzf", archive, cwd=dist)
    return dist / archive.name.removesuffix(".tar.gz")


def test_the_binary_in_the_archive_works_outside_the_checkout(unpacked, start_installed):
    assert_whole(start_installed(unpacked / "mockidp"))


def test_the_archive_is_named_for_its_version_and_platform(unpacked):
    assert unpacked.name == f"mockidp-{VERSION}-{succeed('rustc', '--print', 'host-tuple').strip()}"
    assert succeed(unpacked / "mockidp", "--version").split() == ["mockidp", VERSION]


def test_the_archive_holds_the_licences_the_manual_and_completions_that_bash_loads(unpacked):
    for name in ("LICENSE-APACHE", "LICENSE-MIT", "THIRD-PARTY-NOTICES.txt", "README.md", "docs/install.md"):
        assert (unpacked / name).is_file()
    assert "mockidp" in succeed("bash", "-c", "source completions/mockidp.bash && complete -p mockidp", cwd=unpacked)


def test_every_link_of_the_manual_works_in_the_archive(unpacked):
    assert broken_links(unpacked.rglob("*.md")) == []
