"""False-positive rates at the level 0.05, with their binomial intervals, and power."""

import numpy as np
import scipy.stats

from .. import recordings
from ..running import repeat
from . import cases

HEADER = ["Case", "Test", "False positives", "95% interval", "Power"]
RUNS = 1000


def outcomes(case, runs, n_jobs=-1, first=0):
    """Give, for each test, the decisions (run, [absent, present])."""
    results = repeat(cases.ALL[case], runs, n_jobs, first)
    return {test: np.array([each[test] for each in results], float) for test in results[0]}


def rows(runs):
    if recordings.missing():
        raise SystemExit(recordings.missing())
    for case in cases.ALL:
        count = runs if case in cases.CALIBRATED else -(-runs // 5)  # the others take far longer
        label = case if count == runs else f"{case}; {count} runs"
        for test, decisions in outcomes(case, count).items():
            absent, present = (each[np.isfinite(each)] for each in decisions.T)
            low, high = scipy.stats.binomtest(int(absent.sum()), len(absent)).proportion_ci()
            power = f"{present.mean():.2f}" if present.size else ""
            yield label, test, f"{absent.mean():.3f}", f"{low:.3f}–{high:.3f}", power
