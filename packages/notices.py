"""Writes the licence notices of everything that is linked into the binary.

The texts come from the crates' own files, so they follow Cargo.lock. Crates that share a text share one copy of it.
"""

import argparse
import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TEXTS = ROOT / "packages/licences"
LICENCE_FILE = re.compile(r"(licen[cs]e|copying|copyright|notice|unlicense)([-_.].*)?", re.IGNORECASE)
SOURCE_SUFFIXES = {".rs", ".c", ".h", ".py", ".go", ".sh"}
RULE = "\n\n" + "=" * 100 + "\n\n"
PREFACE = """Third-party notices for mockidp

mockidp is under the MIT or the Apache 2.0 licence, at your choice. Its binary also holds the software below, and the
Rust standard library (Copyright The Rust Project Developers; MIT OR Apache-2.0)."""

Crate = dict[str, Any]


def output_of(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def linked_crates(triple: str) -> list[Crate]:
    """Leaves out mockidp's own crates, and those that only build or test it."""
    tree = ["cargo", "tree", "--locked", "--package=mockidp", "--edges=normal,no-proc-macro", "--prefix=none"]
    linked = {tuple(line.split()[:2]) for line in output_of(*tree, f"--target={triple}").splitlines()}
    metadata = output_of("cargo", "metadata", "--locked", "--format-version=1", f"--filter-platform={triple}")
    crates = json.loads(metadata)["packages"]
    return [crate for crate in crates if crate["source"] and (crate["name"], f"v{crate['version']}") in linked]


def licence_texts(crate: Crate) -> list[str]:
    """Looks in subfolders too, where a crate keeps the licences of the C code that it bundles."""
    files = [
        path
        for path in sorted(Path(crate["manifest_path"]).parent.rglob("*"))
        if path.is_file() and LICENCE_FILE.fullmatch(path.name) and path.suffix not in SOURCE_SUFFIXES
    ]
    return [path.read_text(encoding="utf-8", errors="replace").strip() for path in files] or [standard_text(crate)]


def standard_text(crate: Crate) -> str:
    """Stands in for the file that a crate names a licence for, but was published without."""
    holders = ", ".join(author.split(" <")[0] for author in crate["authors"]) or f"The authors of {crate['name']}"
    for licence in re.split(" OR |/", crate["license"] or ""):
        template = TEXTS / f"{licence}.txt"
        if template.is_file():
            return template.read_text(encoding="utf-8").format(holders=holders).strip()
    raise SystemExit(f"{crate['name']} has no licence file. Add the text of {crate['license']} to {TEXTS}.")


def glibc_notice(triple: str) -> str:
    """Section 6 of the LGPL asks for a notice, a copy of the licence, and the means to link again."""
    is_native = triple == host_triple()
    version = output_of("getconf", "GNU_LIBC_VERSION").strip() if is_native else "as in the cross compiler"
    notice = (TEXTS / "glibc.txt").read_text(encoding="utf-8").format(version=version.replace("glibc", "version"))
    return f"{notice}\n{(TEXTS / 'LGPL-2.1.txt').read_text(encoding='utf-8')}"


def host_triple() -> str:
    return output_of("rustc", "--print", "host-tuple").strip()


def notices(triple: str, is_static: bool) -> str:
    crates_by_text = defaultdict(list)
    for crate in linked_crates(triple):
        heading = f"{crate['name']} {crate['version']} ({crate['license']}) {crate['repository'] or ''}".strip()
        for text in dict.fromkeys(licence_texts(crate)):
            crates_by_text[text].append(heading)
    sections = ["\n".join([*headings, "", text]) for text, headings in crates_by_text.items()]
    if is_static and triple.endswith("linux-gnu"):
        sections.insert(0, glibc_notice(triple))
    return RULE.join([PREFACE, *sections]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="where to write them")
    parser.add_argument("--triple", help="the binary's platform, if not this machine's")
    parser.add_argument("--static", action="store_true", help="on Linux, the C library is linked in")
    arguments = parser.parse_args()
    text = notices(arguments.triple or host_triple(), arguments.static)
    arguments.file.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
