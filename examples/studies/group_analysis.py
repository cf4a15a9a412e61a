"""
Regions in a group of subjects
==============================

In twelve simulated subjects, the link from a visual to a frontal region is stronger in a task than
at rest. Each region has two signals, as from depth electrodes or :func:`mne_dcoh.region_signals`.
"""

import numpy as np
import pandas as pd

import mne_dcoh

rng = np.random.default_rng(0)
regions = {"visual": ["V1", "V2"], "frontal": ["F1", "F2"], "temporal": ["T1", "T2"]}
names = [name for members in regions.values() for name in members]


def subject(gain):
    coef = np.array([np.diag([1.3, 0.5, 0.4, 0.5, 0.5, 0.5]), np.diag([-0.7, 0, 0, 0, 0, 0])])
    coef[0, 2, 0] = gain * rng.uniform(0.7, 1.3)
    epochs = mne_dcoh.simulate.var(coef, sfreq=200, n_epochs=30, n_times=200, names=names, rng=rng)
    # One order and equal trial counts for all, since both change a measure's bias.
    con = mne_dcoh.connectivity(epochs, "granger", order=4, sources=regions, targets=regions)
    return con.dcoh.by_band({"beta": (15, 30), "gamma": (60, 90)})


task, rest = ([subject(gain) for _ in range(12)] for gain in (0.15, 0.1))
test = mne_dcoh.group_test(task, rest, paired=True, correction="max", rng=0)
figure = test.dcoh.plot_graph(panels="band")

# %%
# The table is ready for ``to_csv``.

table = test.dcoh.to_table().sort_values("pvalue_corrected")
table[["source", "target", "band", "value", "low", "high", "pvalue_corrected"]].head()

# %%
# Age and groups
# --------------
# In 30 other subjects the link weakens with age. The patients are older, but otherwise alike. The
# first column of the table is tested, given the others.

people = pd.DataFrame({"age": rng.uniform(20, 50, 30), "group": ["control", "patient"] * 15})
people.loc[people["group"] == "patient", "age"] += 25
flows = [subject(0.25 - 0.0025 * age) for age in people["age"]]
for columns in (["group"], ["group", "age"], ["age", "group"]):
    test = mne_dcoh.group_test(flows, covariate=people[columns], correction="max", rng=0)
    link = test.sel(source="visual", target="frontal", band="beta").squeeze()
    print(
        f"{' given '.join(columns)}: {link['value']:.4f}, from {link['low']:.4f} to "
        f"{link['high']:.4f}; corrected p = {link['pvalue_corrected']:.3f}"
    )

# %%
# The groups differ only by their age. :ref:`Repeated conditions <designs>` and their interaction
# with the group take the same call.

# %%
# These signals are not mixed. On the scalp or after an inverse, or to ask whether a link is there
# at all, give ``group_test`` each subject's ``significance(..., null="mixing")``, as in
# :doc:`../recordings/speech`.
