"""
Tutorial: from a file to a reported result
==========================================

We ask which alpha links there are among five electrodes while a person moves a fist (Schalk et al.
2004, PhysioNet; ODC-By licence).
"""

# %%
# 1. Read the file
# ----------------
# Do not filter to the band of interest.

import mne

import mne_dcoh

mne.set_log_level("warning")
files = mne.datasets.eegbci.load_data(1, [3, 7, 11], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files])
mne.datasets.eegbci.standardize(raw)
raw = raw.set_montage("biosemi64", on_missing="ignore")

# %%
# 2. Check and prepare the data
# -----------------------------
# ``check_data`` holds all that the warnings look at, and says what to do.

print(mne_dcoh.check_data(raw).attrs["advice"])

# %%
# This amplifier samples its channels in turn, which looks like flow. ``prepare`` mends that and
# the rest. Give it all 64 channels, since the alignment needs neighbours. Then cut epochs.

raw = mne_dcoh.prepare(raw)
epochs = mne.Epochs(raw, event_id=["T1", "T2"], tmin=0.5, tmax=3.5, baseline=None, preload=True)
epochs = epochs.pick(["Fz", "C3", "C4", "Pz", "Oz"])

# %%
# 3. Look at the values
# ---------------------
# Each panel shows the flow from the channel on its left to the one above it.
# These values are never zero, link or no link.

con = mne_dcoh.connectivity(epochs, "dcoh", fmin=2, fmax=40)
figure = con.dcoh.plot_spectra(power=epochs)

# %%
# 4. Test
# -------
# A band gives one test for each link. Every source in the brain reaches every electrode, and this
# *mixing* looks like flow. The test notices it, and asks two questions that mixing cannot fool:
# whether a pair interacts (``linked``, a plain line), and which way (``significant``, an arrow).

alpha = {"alpha": (8, 12)}
test = mne_dcoh.significance(epochs, "dcoh", bands=alpha)
print(f"The null is {test.attrs['null']!r}: {test.attrs['null_reason']}.")
figure = test.dcoh.plot_topo(epochs.info)
table = test.dcoh.to_table().query("finding != ''").sort_values("pvalue")
table[["source", "finding", "target", "value", "pvalue_corrected", "linked_pvalue"]].head()

# %%
# 5. Run a control
# ----------------
# This copy has the same sources, spectra and mixing, but no link.

control = mne_dcoh.significance(mne_dcoh.simulate.without_interaction(epochs, rng=0), bands=alpha)
for name, each in [("Recording", test), ("Control", control)]:
    print(f"{name}: {each['linked'].sum() / 2:.0f} linked, {each['significant'].sum():.0f} arrows")

# %%
# 6. Report
# ---------
# One call repeats these steps, validates the model and writes a methods paragraph. Before you
# publish, see :doc:`../reading`.

test.to_netcdf("alpha.nc")
page = mne_dcoh.report(epochs, "dcoh", bands=alpha, rng=0)
path = page.save("alpha.html", open_browser=False, overwrite=True)

# sphinx_gallery_thumbnail_number = 2
