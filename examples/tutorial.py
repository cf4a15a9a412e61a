"""
Tutorial: from a file to a reported result
==========================================

We ask which alpha links there are in three minutes of one person's resting EEG (Zyma et al. 2019,
PhysioNet; ODC-By licence). We chose this person for having many; some have none.
"""

# %%
# 1. Read the file
# ----------------
# This loader fetches an EDF file and names its electrodes. For your own, use ``mne.io.read_raw``
# and ``set_montage``. Do not filter to the band of interest.

import mne

import mne_dcoh

mne.set_log_level("warning")
raw = mne_dcoh.datasets.resting_eeg(3)

# %%
# 2. Check and prepare the data
# -----------------------------
# ``check_data`` looks for what would fool a model, and says what to do.

print(mne_dcoh.check_data(raw).attrs["advice"])

# %%
# ``prepare`` gives a mended copy. Give it all channels. If your experiment has events, cut the
# epochs from this copy.

raw = mne_dcoh.prepare(raw)

# %%
# 3. Look at the values
# ---------------------
# Each panel shows the flow from the channel on its left to the one above it.
# These values are never zero, link or no link.

con = mne_dcoh.connectivity(raw, "dcoh", picks=["Fz", "C4", "Pz", "O1"], fmin=2, fmax=30)
figure = con.dcoh.plot_spectra(power=raw)

# %%
# 4. Test
# -------
# A band gives one test for each link. Every source in the brain reaches every electrode, and this
# :term:`mixing` looks like flow. The test notices it, and asks two questions that mixing cannot
# fool: whether a pair interacts (``linked``), and which way (``significant``, an :term:`arrow`).

alpha = {"alpha": (8, 12)}
test = mne_dcoh.significance(raw, "dcoh", bands=alpha)
print(
    f"{test['linked'].sum() / 2:.0f} pairs are linked, with {test['significant'].sum():.0f} arrows."
)
figure = test.dcoh.plot_flow_map(raw.info)

# %%
# 5. Ask what stands
# ------------------
# Those p-values hold for one :term:`order`, one measure and one reference. ``sensitivity`` tries
# others, and 19 :term:`controls <control>` that have the same spectra and mixing but no link.

found = mne_dcoh.sensitivity(raw, "dcoh", bands=alpha, rng=0)
figure = found.dcoh.plot_sensitivity()

# %%
# The controls give no arrows, so the interaction is real. But most arrows hang on the reference.
# These are the ones that stand in every setting that could be tried:

regions = {
    "front": ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"],
    "back": ["P3", "Pz", "P4", "O1", "O2"],
}
figure = test["value"].dcoh.plot_topo(raw.info, mask=found["agreement"] == 1, regions=regions)

# %%
# 6. Report
# ---------
# One call repeats these steps, validates the model and writes a methods paragraph. Before you
# publish, read :doc:`../limits`.

test.to_netcdf("alpha.nc")
page = mne_dcoh.report(raw, "dcoh", bands=alpha, rng=0)
path = page.save("alpha.html", open_browser=False, overwrite=True)

# sphinx_gallery_thumbnail_number = 3
