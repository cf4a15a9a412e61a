"""Tables of the benchmarks and the validation studies, printed and kept for the manual."""

import csv
import re
from itertools import chain
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "doc" / "figures"


def unpacked(row):
    """Give a row of several figures, and of as many names for them, as a row for each."""
    parts = [str(cell).split("; ") for cell in row]
    figures = [i for i, own in enumerate(parts) if own[1:] and all(re.match(r"\d", x) for x in own)]
    if not figures:
        return [row]
    count = len(parts[figures[0]])
    named = max(i for i in range(figures[0]) if len(parts[i]) == count)
    lead = "".join(parts[named][0].rpartition(": ")[:2])
    parts[named][1:] = [lead + each for each in parts[named][1:]]
    return [
        [parts[i][k] if i in (named, *figures) else cell for i, cell in enumerate(row)]
        for k in range(count)
    ]


def report(name, header, rows, save):
    """Print a table as its rows arrive; with ``save``, replace the manual's copy."""
    print(f"\n{name}\n" + " | ".join(header), flush=True)
    kept = []
    for row in chain.from_iterable(map(unpacked, rows)):
        kept.append(row)
        print(" | ".join(map(str, row)), flush=True)
    if save:
        FOLDER.mkdir(exist_ok=True)
        with open(FOLDER / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *kept])
