"""keywords.py PROGRAM FILE: writes the TypedDicts of the Python package, from the table that PROGRAM prints."""

import csv
import subprocess
import sys
from pathlib import Path

HEADER = '''"""The types of the keyword arguments. The build writes this file from src/options/table.cpp."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Literal, TypedDict
'''

# Each class with its base, and the sections of the table that it adds.
CLASSES = {
    "InputOptions": ("TypedDict", ["Input"]),
    "RunOptions": ("InputOptions", ["Resources"]),
    "GroupOptions": ("RunOptions", ["Groups", "Contents"]),
    "FindOptions": ("GroupOptions", ["Subhalos", "Satellites", "Properties"]),
    "StreamOptions": ("GroupOptions", ["Streaming"]),
    "TrackOptions": ("FindOptions", ["Tracking", "Output"]),
}


def main(program: str, path: str) -> None:
    table = subprocess.run([program], check=True, stdout=subprocess.PIPE, text=True).stdout
    class_of = {section: name for name, (_, sections) in CLASSES.items() for section in sections}
    fields: dict[str, dict[str, str]] = {name: {} for name in CLASSES}
    fields["RunOptions"]["progress"] = "Callable[[str, float], object]"
    for row in csv.DictReader(table.splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE):
        keyword = row["names"].split(",")[-1].lstrip("-").removeprefix("no-").replace("-", "_")
        choices = row["value"].split("|")
        kind = row["type"].replace("str", f"Literal{choices}") if len(choices) > 1 else row["type"]
        fields[class_of[row["section"]]][keyword] = kind
    text = HEADER + f"\n__all__ = {list(CLASSES)}\n"
    for name, (base, _) in CLASSES.items():
        text += f"\n\nclass {name}({base}, total=False):\n"
        text += "".join(f"    {keyword}: {kind} | None\n" for keyword, kind in fields[name].items())
    Path(path).write_text(text)


main(*sys.argv[1:])
