"""
ICA components in two conditions
================================

Do the links among independent components differ between rest and movement (Schalk et al. 2004,
PhysioNet; ODC-By licence)? ICA removes much of the zero-lag mixing, and keeps what is lagged.
"""

import mne

import mne_dcoh

mne.set_log_level("warning")
files = mne.datasets.eegbci.load_data(1, [3, 7, 11], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
mne.datasets.eegbci.standardize(raw)
raw.set_montage("biosemi64", on_missing="ignore")
raw = mne_dcoh.prepare(raw.filter(1, None))
raw.drop_channels(["T9", "T10"])  # the montage has no place for them
ica = mne.preprocessing.ICA(15, random_state=0).fit(raw, decim=2)
epochs = mne.Epochs(raw, tmin=0.5, tmax=3.5, baseline=None, preload=True)

# %%
# Take the four components with the largest share of alpha power, over both conditions.

sources = ica.get_sources(epochs)
power = sources.compute_psd(fmin=1, fmax=40, picks="all").average()
share = power.get_data("all", fmin=8, fmax=12).sum(axis=1) / power.get_data("all").sum(axis=1)
chosen = sorted(share.argsort()[-4:])
sources.pick(chosen)
figure = ica.plot_components(chosen)

# %%
# One test for each link and band:

settings = {"bands": {"alpha": (8, 12), "beta": (15, 30)}, "rng": 0}
test = mne_dcoh.compare(sources[["T1", "T2"]], sources["T0"], "gpdc", **settings)
table = test.dcoh.to_table().sort_values("pvalue")
table[["source", "target", "band", "value", "pvalue_corrected", "significant"]].head()

# %%
# Control
# -------
# Odd against even periods of rest cannot differ. Here the conditions do not differ either: 45
# trials of one person are few for a change of flow.

control = mne_dcoh.compare(sources["T0"][::2], sources["T0"][1::2], "gpdc", **settings)
for name, each in [("Movement against rest", test), ("Control", control)]:
    print(f"{name}: {each['significant'].sum():.0f} of 24 differences are significant")

# %%
# Over time
# ---------

around = mne.Epochs(raw, event_id=["T1", "T2"], tmin=-2, tmax=3, baseline=None, preload=True)
moving = ica.get_sources(around).pick(chosen)
change = mne_dcoh.baseline_test(moving, "gpdc", window=0.5, fmax=35, baseline=(None, 0), rng=0)
figure = change.dcoh.plot_tfr(power=moving, maps=ica)

# sphinx_gallery_thumbnail_number = 2
