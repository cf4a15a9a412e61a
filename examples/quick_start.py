"""
Quick start
===========

Find the directed links of a simulated auditory experiment, and keep those that are significant.
Nothing is downloaded.
"""

import mne_dcoh

experiment = mne_dcoh.simulate.auditory_steady_state(modulation=8, rng=0)
test = mne_dcoh.significance(
    experiment.epochs, "dcoh", freqs=[8], order=20, tmin=0.2, tmax=1.0, remove_evoked=True
)

links = test.assign(gain=experiment.graph).to_dataframe().reset_index()
print("Strongest links at 8 Hz:")
for link in links.nlargest(10, "value").itertuples():
    truth = "a direct link" if link.gain else "no direct link"
    print(
        f"  {link.source} -> {link.target}  DCOH {link.value:.2f}  "
        f"p {link.pvalue_corrected:.1g}  (simulated: {truth})"
    )

# %%
# DCOH fits each pair alone, so beside the direct links it also shows flow that passes through a
# third lead. H1 follows the sound but is linked to nothing, and gets no arrow.

figure = test.dcoh.plot_graph(threshold=0.3, show=False)
figure.savefig("dcoh_graph.png")
print("Saved dcoh_graph.png")
