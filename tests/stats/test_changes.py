"""A change that is reported is a change of flow."""

import mne
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh
from mne_dcoh import ModelWarning

from ..validation import events
from ..validation.events import AT, BURST, WINDOWS, trials

QUIET = pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def arrows(test):
    return np.argwhere(test["significant"].any(test["value"].dims[2:]).values).tolist()


@QUIET
def test_a_change_of_power_is_one_of_value_but_not_of_flow(rng):
    loud, quiet = trials(rng, size=2), trials(rng)
    default, plain = (
        mne_dcoh.compare(loud, quiet, rng=0, **AT | k) for k in ({}, {"excess": False})
    )
    assert plain["significant"].any()
    assert not (default["significant"] | default["linked"]).any()
    assert default.attrs["null"] == "mixing"
    assert_allclose(default["value"], plain["value"])
    assert set(plain) <= set(default)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rise_and_a_fall_both_belong_to_the_arrow(rng, sign):
    sides = [trials(rng, link=0.5)[:, :2], trials(rng)[:, :2]][::sign]
    test = mne_dcoh.compare(*sides, **AT)
    assert arrows(test) == [[0, 1]]
    assert_array_equal(test["linked"][0, 1], test["linked"][1, 0])
    assert sign * test["excess"][0, 1].sel(frequency=10) > 0
    assert set(test.dcoh.to_table().query("source == '1'")["finding"]) <= {"", "—"}


def test_a_link_that_turns_around_changes_both_arrows(rng):
    one, other = (trials(rng, link=link)[:, :2] for link in (0.6, 0.4))
    with pytest.warns(ModelWarning, match="power"):
        assert arrows(mne_dcoh.compare(one, other[:, ::-1], **AT)) == [[0, 1], [1, 0]]


@pytest.mark.parametrize("during", [BURST, ~BURST], ids=["burst", "pause"])
@QUIET
def test_a_brief_change_is_found_in_its_place(rng, during):
    test = mne_dcoh.baseline_test(
        trials(rng, link=1.0 * during, count=120)[:, :2], rng=0, **AT, **WINDOWS
    )
    assert arrows(test) == [[0, 1]]
    assert not test["linked"].sel(time_window=slice(None, 0.8)).any()


def test_each_pair_gets_its_own_statistic(rng):
    one, other = trials(rng), trials(rng)
    for each, gain in ((one, 0.4), (other, 0)):
        each[:, 2] = rng.standard_normal(each[:, 2].shape) + gain * np.roll(each[:, 0], 2, -1)
    test = mne_dcoh.compare(one, other, "gpdc", rng=0, **AT)
    assert (test.attrs["null"], test.attrs["unmixed_null"]) == ("by pair", "permutation")
    assert np.argwhere(test["mixed"].values).tolist() == [[0, 1], [1, 0]]
    assert arrows(test) == [[0, 2]]


@QUIET
def test_a_change_by_way_of_another_channel_is_no_change_of_a_direct_link(rng):
    def chain(gain):
        data = rng.standard_normal((40, 3, 200))
        for target in (1, 2):
            data[:, target] += gain * np.roll(data[:, target - 1], 2, -1)
        return data

    options = AT | {"freqs": range(4, 46, 2), "excess": True, "correction": "cluster", "rng": 0}
    assert arrows(mne_dcoh.compare(chain(0.8), chain(0), "gpdc", **options)) == [[0, 1], [1, 2]]


@QUIET
def test_a_noisy_sender_gets_no_change_of_feedback(rng):
    sides = [trials(rng, link=link, mix=0, count=150)[:, :2] for link in (2, 0)]
    for each in sides:
        each[:, 0] += 0.4 * rng.standard_normal(each[:, 0].shape)
    assert arrows(mne_dcoh.compare(*sides, excess=False, rng=0, **AT)) == [[0, 1], [1, 0]]
    assert arrows(mne_dcoh.compare(*sides, rng=0, **AT)) == [[0, 1]]


def test_a_steady_link_from_a_louder_source_is_warned_of(rng):
    with pytest.warns(ModelWarning, match="0→1.*so does the power.*cannot make a link"):
        mne_dcoh.compare(trials(rng, link=0.4, size=1.5), trials(rng, link=0.4), **AT)


def test_the_bias_of_unequal_counts_is_given_without_a_permutation_test(rng):
    few, many = trials(rng, count=10), trials(rng)
    default = mne_dcoh.compare(few, many, rng=0, **AT)
    plain = mne_dcoh.compare(few, many, rng=0, excess=False, **AT)
    assert_allclose(default["bias"].mean(), plain["bias"].mean(), atol=0.005)


@pytest.mark.parametrize("function", ["significance", "compare", "baseline_test"])
def test_remove_evoked_is_honoured_and_recorded(rng, function):
    data, options = [trials(rng, response=4, mix=0)], AT | {"rng": 0, "order": 5}
    data += [trials(rng, mix=0)] * (function == "compare")
    call = getattr(mne_dcoh, function)
    options |= WINDOWS if function == "baseline_test" else {}
    default = call(*data, **options)
    with pytest.warns(ModelWarning, match="this test keeps it"):
        kept = call(*data, remove_evoked=False, **options)
    assert (kept["significant"] | kept["linked"]).any()
    assert not default["significant"].any()
    name = "test_remove_evoked" if function == "significance" else "remove_evoked"
    assert (default.attrs[name], kept.attrs[name]) == ("fitted", False)


def test_excess_refuses_other_words(rng):
    with pytest.raises(ValueError, match="auto"):
        mne_dcoh.bootstrap(trials(rng), excess="yes", **AT)


def test_the_bootstrap_of_mixed_data_adds_the_excess(rng):
    data = trials(rng, link=0.4)[:, :2]
    default, plain, drawn = (
        mne_dcoh.bootstrap(data, excess=each, rng=0, **AT) for each in ("auto", False, True)
    )
    xr.testing.assert_equal(default[list(plain)], plain)
    link = {"source": "0", "target": "1", "frequency": 10}
    for end in ("low", "high"):
        assert_allclose(default[f"excess_{end}"].sel(link), drawn[end].sel(link), rtol=0.1)
    assert "excess" not in mne_dcoh.bootstrap(trials(rng, mix=0), rng=0, **AT)


@pytest.mark.slow
def test_the_interval_of_a_weak_link_covers_it():
    assert np.mean(events.repeat(events.weak_interval, 12, 1)) <= 0.08


@pytest.mark.filterwarnings("ignore:The epochs overlap")
def test_a_repeated_stimulus_has_a_bootstrap(rng):
    data = trials(rng)
    data[:, 0] = data[0, 0]
    assert mne_dcoh.bootstrap(data, order=2, rng=0, **AT)["std"][0, 1].notnull().all()


def test_a_response_that_uneven_epochs_leave_in_is_warned_of(rng):
    uneven = [each[:, : 140 + i] for i, each in enumerate(trials(rng))]
    with pytest.warns(ModelWarning, match="this test keeps it"):
        mne_dcoh.compare(trials(rng, response=4), uneven, **AT)


@QUIET
def test_a_groups_fall_of_flow_belongs_to_the_direct_arrow(rng):
    def chain(gain):
        data = rng.standard_normal((24, 3, 100))
        for target, each in ((1, gain), (2, 0.8)):
            data[:, target] += each * np.roll(data[:, target - 1], 2, -1)
        return data

    options = {"sfreq": 100, "freqs": 10, "order": 4, "excess": True}
    group = mne_dcoh.group_test(
        [mne_dcoh.compare(chain(0), chain(0.8), "gpdc", **options) for _ in range(8)]
    )
    assert group["value"][0, 1] < 0
    assert group["significant"][0, 1].all()
    assert not group["significant"][1, 0].any()
    assert not group["linked"][0, 2].any()
    assert ("0", "1") in group.dcoh.to_networkx().edges
    assert group.dcoh.to_table().query("source == '0' and target == '1'")["finding"].item() == "→"


@pytest.mark.parametrize("mode", ["mean", "ratio", "logratio", "percent", "zscore", "zlogratio"])
def test_apply_baseline_equals_mnes(rng, mode):
    con = mne_dcoh.connectivity(trials(rng), "kalman_pdc", sfreq=100, freqs=[6, 10], step=0.1)
    before = con.copy(deep=True)
    found = con.dcoh.apply_baseline((0.2, 0.9), mode)
    times = con["time_window"].values
    tfr = mne.time_frequency.AverageTFRArray(
        mne.create_info(3, 10, "eeg"), con.values[0].copy(), times, con["frequency"].values
    )
    assert_allclose(found[0], tfr.apply_baseline((0.2, 0.9), mode).data)
    xr.testing.assert_identical(con, before)
    with pytest.raises(ValueError, match="already relative"):
        found.dcoh.apply_baseline((0.2, 0.9))


def test_apply_baseline_takes_the_windows_that_baseline_test_takes(rng):
    data, options = trials(rng), {"sfreq": 100, "freqs": 10, "window": 0.5, "step": 0.25}
    con = mne_dcoh.connectivity(data, remove_evoked="fitted", **options)
    test = mne_dcoh.baseline_test(data, baseline=(None, 1), **options)
    assert_allclose(con.dcoh.apply_baseline((None, 1)), test["value"])
    with pytest.raises(ValueError, match="hold some whole windows"):
        con.dcoh.apply_baseline((0, 0.2))


@pytest.fixture(scope="module")
def flows():
    """Their clocks differ by rounding."""
    options = {"sfreq": 100, "order": 4, "freqs": [6, 10], "window": 0.2, "step": 0.2}
    return [
        mne_dcoh.connectivity(
            trials(rng, link=BURST, mix=0, count=20 + 4 * i), "gpdc", first_time=i / 2000, **options
        )
        for i, rng in enumerate(np.random.default_rng(0).spawn(9))
    ]


@pytest.mark.parametrize(("end", "channel"), [("outflow", 0), ("inflow", 1)])
def test_a_group_finds_whose_flow_rises_and_when(flows, end, channel):
    changes = [getattr(each.dcoh.apply_baseline((None, 1)).dcoh, end)() for each in flows]
    group = mne_dcoh.group_test(changes)
    assert_allclose(group["value"], np.mean(changes, axis=0))
    rows, _, windows = np.nonzero(group["significant"].values)
    assert (set(rows), set(windows)) == ({channel}, {6, 7})
    assert group.dcoh.plot_flow(show=False).axes[1].get_ylabel() == end.capitalize()
    with pytest.raises(ValueError, match="no network"):
        mne_dcoh.group_test(changes, correction="network")


def test_a_group_refuses_ratios_and_other_windows(flows):
    with pytest.raises(ValueError, match="A ratio is 1"):
        mne_dcoh.group_test([each.dcoh.apply_baseline((None, 1), "ratio") for each in flows])
    with pytest.warns(ModelWarning, match="noise alone"):
        mne_dcoh.group_test([each.dcoh.apply_baseline((None, 1), "percent") for each in flows])
    with pytest.raises(ValueError, match="one mode"):
        mne_dcoh.group_test(
            [flows[i].dcoh.apply_baseline((None, 1), k) for i, k in enumerate(["mean", "zscore"])]
        )
    late = flows[1].assign_coords(time_window=flows[1]["time_window"] + 0.05)
    with pytest.raises(ValueError, match="differ in time_window"):
        mne_dcoh.group_test([flows[0], late])
