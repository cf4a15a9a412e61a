"""Tables of the benchmarks and the validation studies, printed and kept for the manual."""

import csv
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "doc" / "figures"


def report(name, header, rows, save):
    """Print a table as its rows arrive; with ``save``, replace the manual's copy."""
    print(f"\n{name}\n" + " | ".join(header), flush=True)
    kept = []
    for row in rows:
        kept.append(row)
        print(" | ".join(map(str, row)), flush=True)
    if save:
        FOLDER.mkdir(exist_ok=True)
        with open(FOLDER / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *kept])
