"""Tables and arrays as people save them give the answer of the same samples in MNE's objects."""

import io

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh

from .. import every

OPTIONS = {"order": 2, "freqs": 10}


def as_raw(sfreq=256):
    return mne.io.RawArray(
        1e-6 * np.hstack(every.sample().get_data()), mne.create_info(every.NAMES, sfreq, "eeg")
    )


def saved(frame, tail="", **options):
    return pd.read_csv(io.StringIO(frame.to_csv(**options) + tail))


def emptied(frame, rows, columns):
    frame.loc[rows, columns] = np.nan
    return frame


CONTINUOUS = {
    "row numbers": saved,
    "counted rows": lambda x: x.assign(n=np.arange(1, len(x) + 1)),
    "bookkeeping": lambda x: x.assign(
        Subject="s01", session=2, Marker0=x.index % 100 == 0, site="A"
    ),
    "stray spaces": lambda x: x.rename(columns=lambda name: f" {name.replace('time', 'TIME')} "),
    "milliseconds": lambda x: x.assign(time=1000 * x["time"]),
    "a unit in the name": lambda x: x.assign(time=(1000 * x["time"]).round()).rename(
        columns={"time": "Time (ms)"}
    ),
    "rounded times": lambda x: x.round({"time": 3}),
    "empty rows": lambda x: saved(x, ",,,\n,,,\n", index=False),
    "empty times": lambda x: emptied(x, [0, 5, 1999], "time"),
    "a clock": lambda x: x.assign(time=pd.Timestamp("2020") + pd.to_timedelta(x["time"], "s")),
    "times as objects": lambda x: x.astype({"time": object}),
    "a clock by any name": lambda x: x.rename(columns={"time": "seconds"}),
    "microseconds since 1970": lambda x: x.assign(time=1.7e15 + (1e6 * x["time"]).round()),
    "backwards": lambda x: x[::-1],
    "an index": lambda x: x.set_index("time"),
}


@pytest.mark.parametrize("case", CONTINUOUS)
def test_a_continuous_table_is_read_as_meant(case):
    frame, expected = (
        CONTINUOUS[case](as_raw().to_data_frame()),
        mne_dcoh.connectivity(as_raw(), "dtf", **OPTIONS),
    )
    found = mne_dcoh.connectivity(frame, "dtf", **OPTIONS)
    assert (found.attrs["sfreq"], list(found["source"].values)) == (256, every.NAMES)
    assert_allclose(found, expected, atol=1e-7)
    control = mne_dcoh.simulate.without_interaction(frame, rng=0)
    others = [name for name in frame if name.strip() not in every.NAMES]
    pd.testing.assert_frame_equal(control[others], frame[others])


def two_conditions():
    events = np.c_[100 * np.arange(20), np.zeros(20, int), np.repeat([1, 2], 10)]
    return mne.EpochsArray(1e-6 * every.sample().get_data(), every.sample().info, events, -0.2)


EPOCHED = {
    "letter case": lambda x: x.rename(
        columns={"time": "Time", "epoch": "Trial", "condition": "Condition"}
    ),
    "numbers that restart": lambda x: x.assign(epoch=x["epoch"] % 10),
    "sorted by time": lambda x: x.sort_values(["time", "epoch"]),
    "a condition that ends": lambda x: x.assign(
        condition=x["condition"].where(x["time"] < 0.5, "rest")
    ),
    "shuffled": lambda x: x.sample(frac=1, random_state=0),
    "a reaction time": lambda x: x.assign(
        rt=np.sqrt(x["epoch"]), hand=np.where(x["epoch"] % 3, "l", "r")
    ),
    "whole milliseconds": lambda x: x.assign(time=(1000 * x["time"]).round().astype(int)).rename(
        columns={"time": "time_ms"}
    ),
    "empty rows between": lambda x: x.set_axis(x.index + x["epoch"].to_numpy()).reindex(
        range(2025)
    ),
    "a list": lambda x: [each for _, each in x.groupby("condition")],
}


@pytest.mark.parametrize("case", EPOCHED)
def test_a_table_of_epochs_is_read_as_meant(case):
    frame, options = (
        EPOCHED[case](two_conditions().to_data_frame()),
        OPTIONS | {"remove_evoked": True, "tmin": 0},
    )
    every.assert_same(
        *(mne_dcoh.connectivity(x, "dtf", **options) for x in (frame, two_conditions())), 1e-7
    )


def test_the_control_of_a_table_does_not_depend_on_the_order_of_its_rows():
    frame = every.sample().to_data_frame()
    expected, found = (
        mne_dcoh.simulate.without_interaction(each, rng=0)
        for each in (frame, frame.sort_values(["time", "epoch"]))
    )
    pd.testing.assert_frame_equal(found.sort_index(), expected)


def runs():
    data = np.hstack(every.sample().get_data())
    return [data[:, :600], data[:, 610:1300] + 20, data[:, 1301:]]


def joined():
    gaps = [np.full((3, length), np.nan) for length in (10, 1)]
    return np.hstack([runs()[0], gaps[0], runs()[1], gaps[1], runs()[2]])


def table(data):
    return pd.DataFrame(data.T, columns=every.NAMES)


GAPS = {
    "NaN in an array": joined,
    "masked": lambda: np.ma.masked_invalid(joined()),
    "NaN rows": lambda: table(joined()),
    "dropped rows": lambda: table(joined()).dropna(),
    "dropped rows, saved": lambda: saved(table(joined()).dropna()),
    "long pauses": lambda: pd.concat(
        [
            table(x).assign(time=600.0025 * n + np.arange(x.shape[1]) / 100)
            for n, x in enumerate(runs())
        ]
    ),
    "lost packets": lambda: table(joined()).assign(time=np.arange(2000) / 100).dropna(),
    "a run column": lambda: pd.concat([table(x).assign(Run=n) for n, x in enumerate(runs())]),
    "times that restart": lambda: pd.concat(
        [table(x).assign(time=np.arange(x.shape[1]) / 100) for x in runs()]
    ),
    "a list of tables": lambda: [table(x)[every.NAMES[:: (-1) ** n]] for n, x in enumerate(runs())],
    "a list with gaps": lambda: [joined()[:, :1300], runs()[2]],
    "sparse runs": lambda: [scipy.sparse.csr_array(x) for x in runs()],
}


@pytest.mark.parametrize("case", GAPS)
def test_gaps_and_runs_equal_their_stretches(case):
    inst = GAPS[case]()
    found, expected = (
        mne_dcoh.connectivity(x, "dtf", sfreq=100, **OPTIONS) for x in (inst, runs())
    )
    assert_allclose(found, expected, atol=1e-9)
    controls = (mne_dcoh.simulate.without_interaction(x, rng=0) for x in (inst, runs()))
    found, expected = (mne_dcoh.connectivity(x, "dtf", sfreq=100, **OPTIONS) for x in controls)
    assert_allclose(found, expected, atol=1e-6)


def test_a_few_epochs_with_gaps_are_left_out_as_mne_would():
    epochs = two_conditions()
    epochs.get_data(copy=False)[[3, 12], :, 40:45] = np.nan
    options = OPTIONS | {"trials": "each"}
    found, expected = (
        mne_dcoh.connectivity(x, **options) for x in (epochs, two_conditions().drop([3, 12]))
    )
    xr.testing.assert_identical(found, expected)


def test_a_sparse_matrix_equals_its_array():
    counts = np.random.default_rng(0).poisson(0.1, (3, 3000))
    every.assert_same(
        *(
            mne_dcoh.connectivity(x, sfreq=1000, **OPTIONS)
            for x in (scipy.sparse.csr_matrix(counts), counts)
        )
    )


def test_times_that_could_be_either_unit_get_a_warning_and_both_remedies_work():
    frame = table(runs()[0]).assign(time=2.0 * np.arange(600))
    with pytest.warns(
        mne_dcoh.ModelWarning, match=r"milliseconds, give sfreq=500; if not, give sfreq=0.5"
    ):
        mne_dcoh.connectivity(frame, order=2)
    for sfreq in (500, 0.5):
        assert mne_dcoh.connectivity(frame, order=2, sfreq=sfreq).attrs["tmax"] == 599 / sfreq


def test_uneven_times_are_refused_and_the_remedy_works():
    frame = table(runs()[0]).assign(time=np.arange(600) ** 1.5)
    with pytest.raises(ValueError, match=r"even steps.*drop the times and give sfreq"):
        mne_dcoh.connectivity(frame, order=2)
    assert mne_dcoh.connectivity(frame.drop(columns="time"), order=2, sfreq=3).attrs["sfreq"] == 3


def test_a_thinned_array_takes_its_rate_from_its_times():
    array = xr.DataArray(
        runs()[0], {"time": np.arange(600) / 200}, ("channel", "time"), attrs={"sfreq": 200}
    )
    assert mne_dcoh.connectivity(array[:, ::2], order=2).attrs["sfreq"] == 100


def test_channels_may_be_called_like_types_or_bookkeeping():
    data, names = runs()[0], ["eeg", "emg", "marker"]
    expected = mne_dcoh.connectivity(data, sfreq=100, **OPTIONS)
    for inst, given in ((data, {"names": names}), (pd.DataFrame(data.T, columns=names), {})):
        found = mne_dcoh.connectivity(inst, sfreq=100, picks=names, **given, **OPTIONS)
        assert_array_equal(found["source"], names)
        assert_allclose(found, expected)


def test_an_epoch_may_be_a_tuple_of_an_array_and_an_estimate():
    data = every.sample().get_data()
    trials = [(x[:1], mne.SourceEstimate(x[1:], [[1], [2]], -0.2, 0.01)) for x in data]
    every.assert_same(every.run(trials, "dtf", names=every.NAMES), every.clean("dtf"))


@pytest.mark.parametrize("column", ["RT (ms)", "reaction time", "#trial", "a/b"])
def test_single_trials_are_stored_whatever_the_metadata_are_called(column, tmp_path):
    epochs = every.sample()
    epochs.metadata = pd.DataFrame({column: np.arange(20.0), "word": ["a", None] * 10})
    found = mne_dcoh.connectivity(epochs, trials="each", **OPTIONS)
    found.to_netcdf(tmp_path / "each.nc")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "each.nc"), found)
    assert any(
        np.array_equal(each, np.arange(20.0)) and each.dtype == float
        for each in found.coords.values()
    )


def test_conditions_are_matched_by_channel_name():
    first, second = every.sample()[:10], every.sample()[10:]
    options = OPTIONS | {"n_resamples": 39, "rng": 0}
    expected = mne_dcoh.compare(first, second, picks=["Fz", "Cz"], **options)
    second.reorder_channels(["Cz", "Pz", "Fz"]).info["bads"] = ["Pz"]
    with pytest.warns(mne_dcoh.ModelWarning, match="Pz are bad or missing in one condition"):
        every.assert_same(mne_dcoh.compare(first, second, **options), expected)


def test_a_signal_may_have_a_name_of_bookkeeping_and_picks_get_past_text():
    frame = table(runs()[0]).set_axis([" a", "SUB", "volume"], axis=1)
    assert list(mne_dcoh.connectivity(frame, sfreq=100, **OPTIONS)["source"]) == [
        "a",
        "SUB",
        "volume",
    ]
    found = mne_dcoh.connectivity(
        frame.assign(note=frame["SUB"].astype(str)), sfreq=100, picks=[" a", "SUB"], **OPTIONS
    )
    assert_allclose(found, mne_dcoh.connectivity(runs()[0][:2], sfreq=100, **OPTIONS))


def test_sample_numbers_put_shuffled_rows_in_order():
    frame = every.sample().to_data_frame().drop(columns="time")
    frame = frame.assign(sample=frame.index % 100).sample(frac=1, random_state=0)
    assert_allclose(every.run(frame, "dtf", sfreq=100), every.clean("dtf"), atol=1e-7)


@pytest.mark.parametrize(
    ("step", "sfreq", "warns"),
    [
        (1 / 1.5, 1.5, True),
        (0.72, 1 / 0.72, False),
        (0.1, 10, False),
        (1000 / 2048, 2048, False),
        (0.25, 4, True),
    ],
)
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_a_unit_is_guessed_in_silence_only_where_no_other_makes_sense(step, sfreq, warns):
    found = mne_dcoh.connectivity(table(runs()[0]).assign(time=step * np.arange(600)), order=2)
    assert (found.attrs["sfreq"], "no unit" in found.attrs["warnings"]) == (
        pytest.approx(sfreq),
        warns,
    )


def test_tables_at_two_rates_are_refused():
    with pytest.raises(ValueError, match="200, 500 Hz; resample"):
        mne_dcoh.connectivity(
            [table(runs()[0]).assign(time=np.arange(600) / rate) for rate in (200, 500)]
        )
