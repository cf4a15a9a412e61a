"""Awkward data that must give the answer of the clean case, for every method and function."""

import mne
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mne_dcoh

from .. import every, plain

ODD_NAMES = ["F z/1", "Ç_$z$", "P\\é"]
AS_ARRAY = {"sfreq": 100, "names": every.NAMES}


def rebuilt(data, names=every.NAMES, types="eeg"):
    return mne.EpochsArray(data, mne.create_info(names, 100, types), tmin=-0.2)


def with_extras(data):
    extra = np.random.default_rng(0).standard_normal((len(data), 4, data.shape[-1]))
    extra[:, 1] = 0
    names = ["bad", "Fz", "STI", "Cz", "EOG", "Pz", "misc"]
    types = ["eeg", "eeg", "stim", "eeg", "eog", "eeg", "misc"]
    epochs = rebuilt(np.concatenate([extra, data], axis=1)[:, [0, 4, 1, 5, 2, 6, 3]], names, types)
    epochs.info["bads"] = ["bad"]
    return epochs


def lazy(data):
    raw = mne.io.RawArray(np.hstack(data), mne.create_info(every.NAMES, 100, "eeg"))
    events = np.array([[100 * i + 20, 0, 1] for i in range(len(data))])
    return mne.Epochs(raw, events, tmin=-0.2, tmax=0.79, baseline=None, preload=False)


def labelled(data):
    coords = {"ch_name": every.NAMES, "time": np.arange(-20, 80) / 100}
    return xr.DataArray(data, coords, ("epoch", "ch_name", "time")).transpose(
        "time", "ch_name", "epoch"
    )


def read_only(data):
    data = np.asfortranarray(data)
    data.flags.writeable = False
    return data


LABELS = [mne.Label([index], hemi="lh", name=name) for index, name in enumerate(every.NAMES)]
# From clean data (epoch, channel, time): the input, its arguments, and the tolerance.
VARIANTS = {
    "tesla and volts": lambda x: (
        rebuilt(x * np.c_[[1e-13, 1e-5, 1e-11]], types=["mag", "eeg", "grad"]),
        {},
        1e-8,
    ),
    "microvolts": lambda x: (rebuilt(x * 1e6), {}, 1e-8),
    "offsets by epoch": lambda x: (rebuilt(x + 1e3 * np.arange(60).reshape(20, 3, 1)), {}, 1e-7),
    "not preloaded": lambda x: (lazy(x), {}, 1e-10),
    "bad and other channels": lambda x: (with_extras(x), {}, 1e-10),
    "picks by type": lambda x: (with_extras(x), {"picks": "eeg"}, 1e-10),
    "picks by index": lambda x: (with_extras(x), {"picks": np.array([1, 3, 5])}, 1e-10),
    "picks reordered": lambda x: (
        rebuilt(x[:, ::-1], every.NAMES[::-1]),
        {"picks": every.NAMES},
        1e-10,
    ),
    "misc by name": lambda x: (rebuilt(x, types="misc"), {"picks": tuple(every.NAMES)}, 1e-10),
    "list of Evoked": lambda x: ([rebuilt(each[None]).average() for each in x], {}, 1e-10),
    "DataArray": lambda x: (labelled(x), {}, 1e-10),
    "float32": lambda x: (x.astype("f4"), AS_ARRAY, 1e-4),
    "integers": lambda x: (np.round(x * 1e7).astype("i4"), AS_ARRAY, 1e-4),
    "read-only Fortran": lambda x: (read_only(x), AS_ARRAY, 1e-10),
    "list": lambda x: (list(x), AS_ARRAY, 1e-10),
    "generator with Labels": lambda x: (
        (each for each in x),
        {"sfreq": 100, "names": LABELS},
        1e-10,
    ),
}


def assert_same_cells(found, expected, tolerance):
    """Arrays start at time 0, so their time axis may differ."""
    assert found["source"].values.tolist() == expected["source"].values.tolist()
    assert_allclose(found, expected, atol=tolerance, rtol=tolerance)


@pytest.mark.parametrize("method", every.METHODS)
def test_every_method_gives_the_clean_answer(method):
    for name, make in VARIANTS.items():
        inst, options, tolerance = make(every.sample().get_data())
        found = every.run(inst, method, **options)
        assert_allclose(found, every.clean(method), atol=tolerance, rtol=tolerance, err_msg=name)
        assert found["source"].values.tolist() == found["target"].values.tolist() == every.NAMES
        if "sfreq" not in options:
            assert_allclose(found["time_window"], every.clean(method)["time_window"], err_msg=name)


@pytest.mark.parametrize("function", [name for name in every.FUNCTIONS if name != "connectivity"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_function_gives_the_clean_answer(function, variant):
    data = every.sample().get_data()

    def call(make):
        inst, options, tolerance = make(data)
        options = options | {"order": 2, "freqs": [10, 20], "rng": 0, "n_resamples": 39}
        if function == "background_threshold":
            del options["rng"], options["n_resamples"]
        if function == "baseline_test":
            options |= {"window": 0.4, "baseline": (None, 0.45 if "sfreq" in options else 0.25)}
        others = [make(data[::-1] * [[1], [1], [-1]])[0]] if function == "compare" else []
        return getattr(mne_dcoh, function)(
            inst, *others, "dtf", **options
        ).to_dataarray(), tolerance

    found, tolerance = call(VARIANTS[variant])
    assert_same_cells(found, call(lambda x: (rebuilt(x), {}, 0))[0], tolerance)


@pytest.mark.parametrize("method", [m for m in every.METHODS if not m.endswith(("ffdtf", "ddtf"))])
def test_selections_change_no_value(method):
    options = {
        k: v
        for k, v in every.arguments(method).items()
        if k not in ("freqs", "fmin", "fmax", "order", "adaptation")
    }
    band = (
        {"fmin": 10, "fmax": 30}
        if every.TABLE.loc[method, "frequency"] and "source_band" not in options
        else {}
    )
    whole = mne_dcoh.connectivity(every.sample(), method, **options, **band)
    band |= {"fmin": 12, "fmax": 14} if band else {}
    part = mne_dcoh.connectivity(
        every.sample(), method, sources="Cz", targets=["Pz", "Fz"], **options, **band
    )
    every.assert_same(*xr.align(part, whole.sel(source=["Cz"], target=["Pz", "Fz"])))
    assert not band or np.isin([12, 13, 14], part["frequency"]).all()


@pytest.mark.parametrize("method", every.METHODS)
def test_results_round_trip_with_odd_names(method, tmp_path):
    found = every.run(rebuilt(every.sample().get_data(), ODD_NAMES), method)
    found.to_netcdf(tmp_path / "result.nc")
    again = xr.load_dataarray(tmp_path / "result.nc")
    xr.testing.assert_identical(again, found)
    assert again.dcoh.outflow()["source"].values.tolist() == ODD_NAMES
    assert {"method", "sfreq", "n_epochs", "mne_dcoh_version", "format_version", "warnings"} <= set(
        again.attrs
    )


DATASETS = every.FUNCTIONS | {
    "several": lambda inst, _, **options: mne_dcoh.connectivity(
        inst, ["dcoh", "gci", "cohy", "xcorr"], **options
    ),
    "linear_delay": lambda inst, *_, **__: mne_dcoh.linear_delay(inst),
    "select_order": lambda inst, *_, **__: mne_dcoh.select_order(inst),
    "validate": lambda inst, *_, **__: mne_dcoh.fit_mvar(inst).validate(inst),
}


@pytest.mark.parametrize("function", [name for name in DATASETS if name != "connectivity"])
def test_datasets_round_trip(function, tmp_path):
    found = DATASETS[function](
        rebuilt(every.sample().get_data(), ODD_NAMES), "dtf", order=2, freqs=[10, 20]
    )
    found.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), found)


def gapped():
    """Give Raw with a BAD span that holds NaN and an edge, and its three good stretches."""
    data = np.hstack(every.sample().get_data())
    info, spoilt = mne.create_info(every.NAMES, 100, "eeg"), data.copy()
    spoilt[:, 600:700] = np.nan
    spoilt[:, 1300:] += 50
    first = mne.io.RawArray(spoilt[:, :1300], info, first_samp=777).set_annotations(
        mne.Annotations(6, 1, "bad_blink")
    )
    raw = mne.concatenate_raws([first, mne.io.RawArray(spoilt[:, 1300:], info)])
    return raw, [data[:, :600], data[:, 700:1300], data[:, 1300:]]


def test_no_row_crosses_a_gap():
    raw, stretches = gapped()
    centred = [each - each.mean(axis=1, keepdims=True) for each in stretches]
    past, present = map(
        np.vstack, zip(*(plain.rows(each[None], 3) for each in centred), strict=True)
    )
    model = mne_dcoh.fit_mvar(raw, order=3, standardize=False)
    assert_allclose(model.coef, plain.as_coef(np.linalg.lstsq(past, present)[0]), atol=1e-10)
    assert model.residuals(raw).sizes["time"] == len(past)


@pytest.mark.parametrize(
    "method", [m for m in every.METHODS if not {"window", "step"} & set(every.arguments(m))]
)
def test_raw_with_gaps_equals_its_segments(method):
    raw, stretches = gapped()
    options = {"segment": 1} if "segment" in every.TABLE.loc[method, "options"] else {}
    assert_allclose(
        every.run(raw, method, **options),
        every.run(stretches, method, **AS_ARRAY, **options),
        atol=1e-8,
    )


def test_windows_and_filters_skip_gaps():
    raw, stretches = gapped()
    with pytest.warns(mne_dcoh.ModelWarning, match="3 windows touch a BAD span"):
        windows = mne_dcoh.connectivity(raw, "dcoh", order=2, freqs=10, window=2, step=1)
    assert windows["window_start"].values.tolist() == [
        0,
        1,
        2,
        3,
        4,
        7,
        8,
        9,
        10,
        11,
        13,
        14,
        15,
        16,
        17,
        18,
    ]
    last = mne_dcoh.connectivity(raw, "rls_dtf", order=2, freqs=10, adaptation=1e-9).isel(
        time_window=-1
    )
    assert_allclose(
        last,
        mne_dcoh.connectivity(stretches, "dtf", order=2, freqs=10, sfreq=100)[..., 0],
        atol=1e-5,
    )


@pytest.mark.parametrize(("tmin", "tmax"), [(0, 0.5), (0.0124, 0.4991), (-0.1, None)])
def test_the_span_is_what_crop_keeps(tmin, tmax):
    data = np.random.default_rng(0).standard_normal((5, 2, 600))
    epochs = mne.EpochsArray(data, mne.create_info(2, 600.615, "eeg"), tmin=-0.2)
    options = {"order": np.float32(5.0), "freqs": np.int64(8)}
    every.assert_same(
        mne_dcoh.connectivity(epochs, "DTF", tmin=tmin, tmax=tmax, **options),
        mne_dcoh.connectivity(epochs.copy().crop(tmin, tmax), "dtf", order=5, freqs=[8.0]),
    )


def test_a_data_arrays_epochs_keep_their_labels():
    named = labelled(every.sample().get_data()).assign_coords(epoch=np.arange(100, 120))
    assert every.run(named, "dtf", trials="each")["epoch"].values.tolist() == list(range(100, 120))


def test_linear_detrending_and_removing_the_evoked():
    data = every.sample().get_data()
    ramps = np.arange(60).reshape(20, 3, 1) * np.linspace(0, 1, 100)
    every.assert_same(
        *(every.run(rebuilt(x), "dtf", detrend="linear") for x in (data, data + ramps))
    )
    every.assert_same(
        every.run(rebuilt(data + np.sin(np.arange(100))), "dtf", remove_evoked=True),
        every.run(rebuilt(data).subtract_evoked(), "dtf"),
    )


@pytest.mark.parametrize(
    ("sfreq", "band", "expected"),
    [
        (1000, {}, (5, 500, 100)),
        (160, {}, (0.5, 80, 160)),
        (256, {"fmin": 8, "fmax": 30}, (8, 30, 111)),
    ],
)
def test_the_default_frequencies_are_round(sfreq, band, expected):
    freqs = mne_dcoh.connectivity(every.sample().get_data(), sfreq=sfreq, order=2, **band)[
        "frequency"
    ].values
    assert (freqs[0], freqs[-1], len(freqs)) == expected
    assert (freqs == np.round(freqs, 1)).all()
