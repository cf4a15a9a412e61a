"""Short, seeded runs of the studies. Bounds are what chance allows at these few runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from ..running import repeat
from . import calibration, cases, events, robustness
from .recovery import claims, switching

POOLS = {
    "asymptotic": ("links, five-node", "Reverse", "300 trials", "one stimulus", "Real EEG"),
    "resampled": ("system, resampled", "leg only", "45 against", "interval misses"),
}


def most_false(runs):
    """What a true rate of 5% exceeds once in 1000 times."""
    return scipy.stats.binom.isf(0.001, runs, 0.05)


def assert_level(pooled):
    """Hold independent runs to 5%. There must be enough that 10% fails nine times in ten.

    A run may give the mean of its decisions, which scatters less than one decision does.
    """
    assert scipy.stats.binom.sf(most_false(len(pooled)), len(pooled), 0.10) > 0.9
    assert sum(pooled) <= most_false(len(pooled))


@pytest.mark.slow
@pytest.mark.parametrize("pool", POOLS)
def test_default_tests_hold_their_level_and_have_power(pool, real):
    runs, pooled = 120, []
    for case in (c for c in cases.CALIBRATED if any(word in c for word in POOLS[pool])):
        if "Real EEG" in case:
            real("motor_run")
        ours = []
        for test, decisions in calibration.outcomes(case, runs, 1, first=len(pooled)).items():
            absent, present = decisions.T
            if not test.startswith("paper"):
                ours.append(absent)
                assert absent.sum() <= most_false(runs), (case, test)
                assert np.isnan(present).all() or present.mean() > 0.2, (case, test)
            elif "one stimulus" in case or "leg only" in case:
                assert absent.mean() > 0.4, (case, test)
        pooled.extend(np.mean(ours, axis=0))
    assert_level(pooled)


@pytest.mark.slow
def test_switching_networks_are_recovered():
    for name, values in switching.scores(switching.DEFAULTS, 1, n_jobs=1).items():
        assert values[:, 0].mean() > 0.9, name
        assert "smoothed" not in name or "STOK" in name or values[:, 2].mean() < 15, name


def test_figure_1_of_the_review(real):
    real("motor_run")
    false_pairwise, _, false_joint, true_joint = claims.figure_1(np.random.default_rng(0))
    assert false_pairwise > 0.4
    assert false_joint < 0.1 < 0.6 < true_joint


def test_dtf_finds_the_direction_under_threefold_noise(real):
    real("motor_run")
    assert claims.direction_in_noise(16_000, False, np.random.default_rng(0)) == 1


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_seizure_outflow_ranks_the_marked_contacts_even_without_links(real):
    real("seizure")
    assert claims.seizure_auc() == pytest.approx(0.96, abs=0.01)
    assert claims.seizure_auc(standardize=False) == pytest.approx(0.39, abs=0.01)
    assert claims.seizure_auc(np.random.default_rng(0)) > 0.85


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("number", [1, 2])
def test_sound_drives_the_grasshoppers_spikes(real, number):
    real("grasshopper")
    forward, reverse, shifted = claims.grasshopper(number)
    assert forward < 1e-4 < 0.05 < min(reverse, shifted)


@pytest.mark.slow
def test_the_default_holds_outside_the_model():
    table = Path(__file__).parents[2] / "doc" / "figures" / "robustness.csv"
    documented, pooled = pd.read_csv(table, index_col="Data")["Reversed"], []
    for number, (case, run) in enumerate(robustness.CASES.items()):
        # In these two, a run's cells move together, so their share needs more runs to settle.
        runs = 200 if "loudness" in case or "around the rhythm" in case else 40
        # The cases share their generators of data, so each needs its own seeds.
        _, family_wise, reverse, power, _ = np.transpose(repeat(run, runs, 1, first=200 * number))
        assert family_wise.sum() <= most_false(runs), case
        assert power.mean() > 0.5, case
        most = 0.05 if documented[case] <= 0.05 else documented[case] + 3 * scipy.stats.sem(reverse)
        assert reverse.mean() <= most, case
        pooled.extend(family_wise[:40])
    assert_level(pooled)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")  # the shifted noise has a seam
@pytest.mark.parametrize(("delay", "source", "noise"), [(10, 0, 5), (23, 2, 3), (36, 4, 1)])
def test_a_delay_put_into_real_ecog_comes_back(real, delay, source, noise):
    real("ecog")
    by_correlation, by_phase = claims.ecog_delay(delay, source, noise)
    assert by_correlation <= 1
    assert by_phase < 2


@pytest.mark.slow
def test_default_tests_of_change_hold_their_level():
    absent = [
        case for case in events.CASES if case[2] == "any finding" and "Unmixed" not in case[0]
    ]
    runs = [repeat(case[-1], 30, 1, first=30 * number) for number, case in enumerate(absent)]
    assert np.sum(runs) <= scipy.stats.binom.isf(0.001, np.size(runs), 0.08)
