"""The methods paragraph, from the settings that a test recorded."""

import ast
from typing import Any

import xarray as xr

from .._core.registry import look_up
from .._methods.mvar.solvers.table import SOLVERS
from .._results.marks import first_of_pair
from .._results.reductions import reverse

Attrs = dict[Any, Any]

_SETTINGS = {
    "ridge": "a ridge of {:.3g}",
    "penalty": "a penalty of {:.3g}",
    "adaptation": "an adaptation constant of {:.3g}",
    "window": "windows of {:.3g} s",
}
_NULLS = {
    "mixing": "by whether its net flow exceeded what zero-lag mixing explains (a jackknife t test)",
    "asymptotic": "by the sampling distribution of its estimate",
    "shuffle": "against data in which each channel's epochs were permuted",
    "phase": "against data with randomised phases",
    "joint": "by permuting each leg of the mediation",
    "mediator": "by permuting the mediator",
}
_OF_MODELS = {
    "mixing": " in the time-reversed Granger causality of its pair (Haufe et al. 2013), borne out "
    "by the phase slope (Nolte et al. 2008) and not explained by leakage",
    "asymptotic": " (Schelter et al. 2009)",
}
_CORRECTIONS = {
    "fdr": "with the false discovery rate controlled (Benjamini and Hochberg 1995)",
    "bonferroni": "with Bonferroni's correction",
    "max": "corrected by the maximum statistic",
    "cluster": "corrected by cluster mass (Maris and Oostenveld 2007)",
    "none": "without correction for multiple tests",
}


def count_of_links(test: xr.Dataset) -> str:
    others = [dim for dim in test.dims if dim not in ("source", "target")]
    arrows = test["significant"].any(others)
    lines = (
        test["linked"].any(others) & ~arrows & ~reverse(arrows, False)
        if "linked" in test
        else 0 * arrows
    )
    count = int((lines & first_of_pair(arrows)).sum())
    return (
        f"{int(arrows.sum())} of {int(test['pvalue'].notnull().any(others).sum())} links"
        + f" and {count} more of unknown direction" * (count > 0)
    )


def methods_paragraph(test: xr.Dataset, control: xr.Dataset, failed: list[str]) -> str:
    sentences = [
        _estimate(test),
        _cleaning(test.attrs),
        _preparation(test.attrs),
        _model(test.attrs),
        f"The model did not pass every check ({'; '.join(failed)})." * bool(failed),
        _frequencies(test),
        _test(test.attrs),
        f"The test found {count_of_links(test)}, against {count_of_links(control)} in a "
        "surrogate made of the same unmixed sources without interaction (Shahbazi et al. 2010).",
    ]
    return " ".join(filter(None, sentences))


def _estimate(test: xr.Dataset) -> str:
    attrs, count = test.attrs, len({*test["source"].values, *test["target"].values})
    [method] = look_up(attrs["method"])
    name = method.long_name + f", after {method.reference}," * bool(method.reference)
    span = f"{attrs['tmin']:.4g} to {attrs['tmax']:.4g} s"
    amount = f"{attrs['n_epochs']} epochs of {span}"
    if attrs["continuous"]:
        amount = f"{span} of the continuous recording, without any spans marked as bad"
    return (
        f"{name} was estimated among {count} signals with mne_dcoh {attrs['mne_dcoh_version']}, "
        f"from {amount}, sampled at {attrs['sfreq']:.5g} Hz."
    )


def _cleaning(attrs: Attrs) -> str:
    return f"Beforehand, mne_dcoh.prepare {attrs['prepared']}." if "prepared" in attrs else ""


def _preparation(attrs: Attrs) -> str:
    was_done = {
        "demeaned": attrs["detrend"] == "constant",
        "linearly detrended": attrs["detrend"] == "linear",
        "standardised": attrs["standardize"],
        "averaged over epochs": attrs["trials"] == "average",
        "freed of the evoked response": attrs["remove_evoked"],
    }
    steps = " and ".join(step for step, done in was_done.items() if done)
    sentence = f"The signals were {steps}." if steps else ""
    if "regress_out" in attrs:
        names, (first, last) = (ast.literal_eval(attrs[k]) for k in ("regress_out", "regress_lags"))
        lags = f"{first:g} to {last:g} s"
        sentence += f" What {', '.join(names)} explained, at lags of {lags}, was regressed out."
    return sentence


def _model(attrs: Attrs) -> str:
    if "pairwise" not in attrs:
        return ""
    if "order" not in attrs:
        return (
            f"The transfer function was found by {SOLVERS[attrs['fit']].description}, with a "
            f"bandwidth of {attrs['mt_bandwidth']:.3g} Hz; the test used a model of order "
            f"{attrs['test_order']}."
        )
    rule = f", chosen by {attrs['order_criterion'].upper()}," if "order_criterion" in attrs else ""
    extras = [text.format(attrs[name]) for name, text in _SETTINGS.items() if attrs.get(name)]
    details = f", with {' and '.join(extras)}" * bool(extras)
    scope = "each pair" if attrs["pairwise"] else "all channels"
    return (
        f"An autoregressive model of order {attrs['order']}{rule} was fitted to {scope} by "
        f"{SOLVERS[attrs['fit']].description}{details}; the test used order {attrs['test_order']}."
    )


def _frequencies(test: xr.Dataset) -> str:
    if "bands" in test.attrs:
        bands = ast.literal_eval(test.attrs["bands"]).items()
        named = ", ".join(f"{name} ({low:g} to {high:g} Hz)" for name, (low, high) in bands)
        return f"Values were averaged over {named}."
    if "frequency" not in test.dims:
        return ""
    return (
        f"Values were taken at {test.sizes['frequency']} frequencies from "
        f"{test['frequency'].min():.4g} to {test['frequency'].max():.4g} Hz."
    )


def _null(name: str, attrs: Attrs) -> str:
    return _NULLS[name] + _OF_MODELS.get(name, "") * ("pairwise" in attrs)


def _test(attrs: Attrs) -> str:
    if attrs["null"] != "by pair":
        null = _null(attrs["null"], attrs)
    else:
        other = attrs["unmixed_null"]
        null = f"{_null('mixing', attrs)} where its channels were mixed, else {_null(other, attrs)}"
    if attrs["n_resamples"]:
        null += f", with {attrs['n_resamples']} resamples"
    sentence = (
        f"Each link was tested {null}, at alpha = {attrs['alpha']:g}, "
        f"{_CORRECTIONS[attrs['correction']]}."
    )
    if attrs["continuous"] or attrs["n_epochs"] == 1 or attrs["trials"] == "each":
        return sentence
    return f"{sentence} For the test, the evoked response was removed."
