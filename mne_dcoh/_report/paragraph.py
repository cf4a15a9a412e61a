"""The methods paragraph, from the settings that a test recorded."""

import ast
from collections import Counter
from typing import Any

import xarray as xr

from .._core.registry import find
from .._methods.mvar.solvers.table import SOLVERS
from .._results.baseline import stored_baseline
from .findings import count_of_findings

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
    "rotation": "against data in which each epoch was rotated in time",
    "stationary": "against stationary signals of the same cross-spectra",
    "permutation": "by permuting the epochs between the conditions",
    "jackknife": "by a jackknife over blocks of epochs",
    "signs": "by giving the subjects random signs",
    "subjects": "by permuting the subjects",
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
    "network": "corrected by the mass of networks (Zalesky et al. 2010)",
    "none": "without correction for multiple tests",
}


def methods_paragraph(
    own: list[Any], test: xr.Dataset, failed: list[str], stands: xr.Dataset | None = None
) -> str:
    """``own`` are the subjects' results, of which ``test`` is the group's; or that one test."""
    attrs = own[0].attrs
    sentences = [_estimate(own), _cleaning(own)]
    if "detrend" in attrs:
        sentences += [_preparation(attrs), _model(attrs, [each.attrs for each in own])]
    sentences += [
        f"The model did not pass every check ({'; '.join(failed)})." * bool(failed),
        _frequencies(test),
        _test(attrs) if "null" in attrs and len(own) == 1 else "",
        _of_subjects(own[0], test.attrs) if len(own) > 1 else "",
        _response(attrs),
        f"The test found {count_of_findings(test)}.",
        "" if stands is None else _sensitivity(stands),
    ]
    return " ".join(filter(None, sentences))


def _estimate(own: list[Any]) -> str:
    attrs, method = own[0].attrs, find(own[0].attrs.get("method"))
    if method is None or "tmin" not in attrs:
        return ""
    ends = [end for end in ("source", "target") if end in own[0].dims]
    count = len({name for each in own for end in ends for name in each[end].values})
    name = method.long_name + f", after {method.reference}," * bool(method.reference)
    span = f"{attrs['tmin']:.4g} to {_range([each.attrs['tmax'] for each in own], '.4g')} s"
    epochs = _range([each.attrs["n_epochs"] for each in own])
    if "n_epochs_a" in attrs:
        epochs = " and ".join(_range([x.attrs[f"n_epochs_{side}"] for x in own]) for side in "ab")
    amount = f"{epochs} epochs of {span}"
    if attrs["continuous"]:
        amount = f"{span} of the continuous recording, without any spans marked as bad"
    rate = _range([each.attrs["sfreq"] for each in own], ".5g")
    return (
        f"{name} was estimated among {count} signals with mne_dcoh {attrs['mne_dcoh_version']}, "
        f"from {amount}, sampled at {rate} Hz"
        + f", in {len(own)} recordings" * (len(own) > 1)
        + "."
    )


def _range(values: list[Any], form: str = "") -> str:
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"between {low} and {high}"


def _cleaning(own: list[Any]) -> str:
    if not (done := [each.attrs["prepared"] for each in own if "prepared" in each.attrs]):
        return ""
    if len(own) == 1:
        return f"Beforehand, mne_dcoh.prepare {done[0]}."
    kinds = [[step.split()[0] for step in each.split("; ")] for each in done]
    example = {step.split()[0]: step for each in done for step in each.split("; ")}
    counts = Counter(kind for each in kinds for kind in dict.fromkeys(each))
    steps = "; ".join(
        f"{example[kind]} ({count} had such a step)" for kind, count in counts.items()
    )
    return f"Beforehand, mne_dcoh.prepare changed {len(done)} of the recordings. It {steps}."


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


def _model(attrs: Attrs, everyone: list[Attrs]) -> str:
    if "pairwise" not in attrs:
        return ""
    order, tested = (
        _range(found) if (found := [each[name] for each in everyone if name in each]) else ""
        for name in ("order", "test_order")
    )
    tested = f"; the test used order {tested}" * bool(tested)
    if "order" not in attrs:
        return (
            f"The transfer function was found by {SOLVERS[attrs['fit']].description}, with a "
            f"bandwidth of {attrs['mt_bandwidth']:.3g} Hz{tested}."
        )
    rule = f", chosen by {attrs['order_criterion'].upper()}," if "order_criterion" in attrs else ""
    extras = [text.format(attrs[name]) for name, text in _SETTINGS.items() if attrs.get(name)]
    details = f", with {' and '.join(extras)}" * bool(extras)
    scope = "each pair" if attrs["pairwise"] else "all channels"
    return (
        f"An autoregressive model of order {order}{rule} was fitted to {scope} by "
        f"{SOLVERS[attrs['fit']].description}{details}{tested}."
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
    if name == "mixing" and "contrast" in attrs:
        return (
            "by the change of its net flow beyond what zero-lag mixing explains (a jackknife t "
            "test of time-reversed Granger causality; Haufe et al. 2013)"
            if "pairwise" in attrs
            else "by the change of its lagged part (a jackknife t test)"
        )
    return _NULLS[name] + _OF_MODELS.get(name, "") * ("pairwise" in attrs)


def _question(attrs: Attrs) -> str:
    if baseline := stored_baseline(attrs):
        ends = (
            word if time is None else f"{time:g} s"
            for time, word in zip(baseline, ("the start", "the end"), strict=True)
        )
        return f"change from the baseline ({' to '.join(ends)})"
    if attrs.get("contrast") == "a - b":
        return "difference between the two conditions"
    return attrs.get("contrast", "")


def _level(attrs: Attrs) -> str:
    draws = f", with {attrs['n_resamples']} resamples" * bool(attrs["n_resamples"])
    return f"{draws}, at alpha = {attrs['alpha']:g}, {_CORRECTIONS[attrs['correction']]}."


def _test(attrs: Attrs) -> str:
    if attrs["null"] != "by pair":
        null = _null(attrs["null"], attrs)
    else:
        other = attrs["unmixed_null"]
        null = f"{_null('mixing', attrs)} where its channels were mixed, else {_null(other, attrs)}"
    what = f"'s {question}" if (question := _question(attrs)) else ""
    return f"Each link{what} was tested {null}{_level(attrs)}"


def _of_subjects(first: Any, attrs: Attrs) -> str:
    has_excess = isinstance(first, xr.Dataset) and "excess" in first
    what = "net flow beyond what zero-lag mixing explains" if has_excess else "value"
    own = f", as its {question}," if (question := _question(first.attrs)) else ""
    sets = attrs.get("contrast") != first.attrs.get("contrast") and attrs.get("contrast")
    effect = {False: "mean", "a - b": "difference between the two sets"}.get(sets, sets)
    return (
        f"Each subject's {what}{own} was taken, and its {effect} was tested "
        f"{_NULLS[attrs['null']]}{_level(attrs)}"
    )


def _response(attrs: Attrs) -> str:
    is_removed = attrs.get("test_remove_evoked") and not attrs.get("remove_evoked")
    return "For the test, the evoked response was removed." * bool(is_removed)


def _sensitivity(stands: xr.Dataset) -> str:
    tried = stands["setting"].values[1:][stands["problem"].values[1:] == ""]
    others = f"with other settings ({', '.join(tried)}), and " * bool(len(tried))
    return (
        f"It was repeated {others}on {stands.sizes['draw']} surrogates made of the same unmixed "
        f"sources without interaction (Shahbazi et al. 2010). {stands.attrs['summary']}"
    )
