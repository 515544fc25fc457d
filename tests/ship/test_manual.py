"""The manual holds together."""

from support.links import broken_links
from support.mock import ROOT


def test_every_link_works():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.md"), *ROOT.glob("examples/*/*.md")]
    assert broken_links(pages) == []


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    (tmp_path / "page.md").write_text("# A `b`\n[1](#a-b) [2](#c) [3](gone.md) [4](https://example.com)", "utf-8")
    assert broken_links([tmp_path / "page.md"]) == ["page.md: #c", "page.md: gone.md"]


def test_the_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert [page for page in pages if f"({page})" not in readme] == []
