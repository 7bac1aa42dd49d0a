#!/usr/bin/env python3
"""Prints the licences of the crates that the binary is built from. Crates with the same text share one copy."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LICENCE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)


def output(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    tree = output("cargo", "tree", "--locked", "--package=hyperset", "--edges=normal", "--prefix=none")
    used = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    host = output("rustc", "--print=host-tuple").strip()
    metadata = json.loads(output("cargo", "metadata", "--locked", "--format-version=1", f"--filter-platform={host}"))

    crates_by_text: defaultdict[str, list[str]] = defaultdict(list)
    for package in metadata["packages"]:
        name = f"{package['name']} v{package['version']}"
        if name not in used or package["source"] is None:
            continue
        folder = Path(package["manifest_path"]).parent
        files = sorted(path for path in folder.iterdir() if path.is_file() and LICENCE_FILE.match(path.name))
        texts = [path.read_text(encoding="utf-8", errors="replace").strip() for path in files]
        for text in texts or [f"Licensed under {package['license']}."]:
            crates_by_text[text].append(name)

    print("hyperset includes these crates.\n")
    for text, crates in crates_by_text.items():
        print(f"== {', '.join(crates)} ==\n\n{text}\n")


if __name__ == "__main__":
    main()
