"""The README's headline figures are those of the tables."""

from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


def cells(table, column, *words):
    """A column's figures, in the rows that hold each of the patterns."""
    frame = pd.read_csv(ROOT / "doc" / "figures" / f"{table}.csv", dtype=str).fillna("")
    lines = frame.agg("|".join, axis=1)
    for each in words:
        frame = frame[lines[frame.index].str.contains(each)]
    assert len(frame)
    return frame[column].str.rstrip("×").astype(float)


HEADLINES = {
    "{:.1%} right": ("direction", "dcoh", r"Rhythmic pairs\|right"),
    "{:.1%} reversed": ("direction", "dcoh", r"Rhythmic pairs\|reversed"),
    "cells, {:.0f} drive": ("direction", "dcoh", "14 pairs", "forward"),
    "loop are found in {:.1%}": ("direction", "dcoh", "Gamma forward"),
    "data finds in {:.0%}": ("outside", "Result", "weak link", r"\|dcoh, power"),
    "mixed data in {:.0%}": ("outside", "Result", "weak link", "mixing null"),
    "at most {:.1%} under": ("robustness", "False links", "^[^C]|^Clean"),
    "at most {:.1%} in real": ("robustness", "False links", "^Control"),
    "false link in {:.0%}": ("calibration", "False positives", "half a sample late"),
    "in at most {:.1%}": ("events", "Measured", "^(?!A steady link; power|.*15 Hz)", "any finding"),
    "false finding in {:.1%}": ("events", "Measured", "15 Hz; jitter of 30"),
    "flow is found in {:.1%}": ("events", "Measured", r"^A burst of flow\|", "the arrow"),
    "only in {:.1%}": ("events", "Measured", "burst of flow; jitter", "the arrow"),
    "too in {:.1%}": ("events", "Measured", "one condition", "third channel"),
    "warning, in {:.1%}": ("events", "Measured", "steady link; power", "any finding"),
    "{:g}× for DCOH": ("speed", "Ratio", "^DCOH"),
    "{:g}× on low-passed": ("speed", "Ratio", "low-passed"),
    "{:g}× for short-time": ("speed", "Ratio", "^Short-time"),
    "{:g}× for its bootstrap": ("speed", "Ratio", "bootstrap"),
    "{:g}× for Granger": ("speed", "Ratio", "68 regions"),
    "{:g}× for the mediation": ("speed", "Ratio", "^Mediation"),
    "{:g}× for the Kalman": ("speed", "Ratio", "^Kalman"),
}


@pytest.mark.parametrize("claim", HEADLINES)
def test_a_headline_is_the_largest_of_its_rows(claim):
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    assert claim.format(cells(*HEADLINES[claim]).max()) in readme
