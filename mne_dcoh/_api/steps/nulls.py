"""Which null hypothesis a test of absent links takes, and why."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.estimator import Estimator
from ..._core.job import Job
from ..._core.mixing import Mixing, find_mixing
from ..._core.request import Request
from ..._core.support import Unavailable
from ..._kernels import Index, Mask
from ..._stats.blocks import FEWEST_BLOCKS
from ..._stats.inference import PValues, TestOptions
from ..._utils.arguments import check_option
from ..._utils.messages import warn
from . import observing
from .assumptions import STRONG_MIXING
from .excess import MOST_BLOCKS, under_mixing
from .labelling import settings

# Fewer epochs have too few orders to give a small p-value.
_FEWEST_TO_SHUFFLE = 6
_NULLS = ["auto", "mixing", "asymptotic", "shuffle", "phase", "joint", "mediator"]


def check_null(estimator: Estimator, null: str, options: TestOptions) -> str:
    """Refuse a null that cannot test this analysis, before any sample is read."""
    method, header, support = estimator.methods[0], estimator.request.header, estimator.support()
    null = check_option("null", null, _NULLS)
    if method.untestable:
        raise ValueError(f"{method.name} has no test of absent coupling: {method.untestable}.")
    if null == "asymptotic" and (obstacle := _against_asymptotics(estimator, options)):
        raise ValueError(
            f'null="asymptotic" cannot test {method.name} here: {obstacle}. Use null="auto".'
        )
    if null == "mixing" and support.fooled:
        fooled = f"Mixing can fool {method.name}, which" if method.sees_mixing else method.name
        instead = support.fooled.instead
        raise ValueError(f'{fooled} has no null="mixing". Use null="auto", or test {instead}.')
    if null in ("joint", "mediator") and null not in support.nulls:
        raise ValueError(f'null="{null}" is for mediation; use null="auto" for {method.name}.')
    if null == "shuffle" and null not in support.nulls:
        observing.require_epochs(header, 'null="shuffle" (unlike null="phase")', each=True)
        if len(header.epochs) < _FEWEST_TO_SHUFFLE:
            warn(
                f"{len(header.epochs)} epochs have too few orders for small p-values; use "
                'null="phase".'
            )
    return null


class Nulls(NamedTuple):
    """The null of each pair. Masks are ``(source, target)``."""

    mixed: Mask  # the pairs that are tested under mixing
    other: str  # the null of the rest
    reason: str
    # Where feedback needs the test under mixing too, as the model is in doubt; None for no guard.
    irregular: Mask | None = None


def choose_nulls(test: Job, null: str, options: TestOptions) -> Nulls:
    """Choose for each pair, unless one null is asked for; warn where the data speak against it."""
    estimator, request = test.estimator, test.estimator.request
    none = np.zeros(estimator.layout().shape[:2], bool)
    if null == "mixing":
        return Nulls(~none, null, "asked for")
    mixing = find_mixing(test.signals, estimator.choices.order)
    mixed = mixing.mixed(request) & is_link(estimator)
    if null != "auto":
        check_null(estimator, null, options)  # the fit may have gained a ridge
        if mixed.any() and (null == "asymptotic" or mixing.correlation > STRONG_MIXING):
            _warn_fooled(estimator, null, mixing)
        return Nulls(none, null, "asked for")
    other, reason = _within_the_model(estimator, options), mixing.reason
    if not mixed.any():
        reason = "the residuals do not correlate at zero lag, and there is no low-pass"
    if bears_mixing_test(test):
        if estimator.support().prefers_excess:
            return Nulls(~none, "mixing", mixing.reason or "this fit has no sampling law")
        return Nulls(mixed, other, reason, mixing.irregular(request))
    if mixed.any():
        _warn_fooled(estimator, other, mixing)
    return Nulls(none, other, reason)


def is_link(estimator: Estimator) -> Mask:
    """Which pairs ``(source, target)`` have a cell that is tested."""
    links = estimator.layout().links
    return np.asarray(links.any(axis=tuple(range(2, links.ndim))))


def used(estimator: Estimator, nulls: Nulls) -> list[str]:
    """The names of the nulls that some pair takes."""
    names = np.where(nulls.mixed, "mixing", nulls.other)
    return sorted(set(names[is_link(estimator)].tolist())) or [nulls.other]


def described(
    estimator: Estimator, nulls: Nulls, inferred: PValues, options: TestOptions
) -> dict[str, Any]:
    """The attributes that say which test was made."""
    names = used(estimator, nulls)
    attrs = settings(names[0] if len(names) == 1 else "by pair", inferred, options)
    attrs |= {"null_reason": nulls.reason} if nulls.reason else {}
    return attrs | ({"unmixed_null": nulls.other} if len(names) > 1 else {})


def with_mixed(result: xr.Dataset, mixed: Mask) -> xr.Dataset:
    return result.assign(mixed=(("source", "target"), mixed, {"long_name": "Tested under mixing"}))


def _against_asymptotics(estimator: Estimator, options: TestOptions) -> str | None:
    if isinstance(law := estimator.support().asymptotic, Unavailable):
        return law.reason
    return f'correction="{options.correction}" needs resamples' if options.needs_draws else None


def _within_the_model(estimator: Estimator, options: TestOptions) -> str:
    header = estimator.request.header
    if _against_asymptotics(estimator, options) is None:
        return "asymptotic"
    pooled = header.kind == "epochs" and header.options.trials != "each"
    return next(
        (name for name in estimator.support().nulls if name != "mixing"),
        "shuffle" if pooled and len(header.epochs) >= _FEWEST_TO_SHUFFLE else "phase",
    )


def bears_mixing_test(test: Job) -> bool:
    support = under_mixing(test).estimator.support()
    if isinstance(support.excess, Unavailable):
        return not support.fooled
    return support.excess(test.signals.of_fit(0), MOST_BLOCKS).n_blocks >= FEWEST_BLOCKS


def _warn_fooled(estimator: Estimator, null: str, mixing: Mixing) -> None:
    name, other = estimator.methods[0].name, estimator.support().fooled
    if other is None and mixing.reason:
        warn(
            f'null="{null}" finds links that are not there when, as here, {mixing.reason}. Use '
            f'null="mixing", which needs {FEWEST_BLOCKS} epochs or blocks in each window.'
        )
    elif other and mixing.correlation and estimator.methods[0].sees_mixing:
        warn(
            f"Mixing can fool the test of {name}, and here {mixing.reason}. What it finds may be "
            f"volume conduction; test {other.instead}, which mixing cannot fool."
        )


def partitions(request: Request) -> list[Index]:
    """Label the channels so that those of a group stay together.

    Groups that overlap would all stay together, and so keep their links. Then there is a
    partition for each source: itself against the rest.
    """
    groups = {*request.sources.values(), *request.targets.values()}
    labels = np.arange(len(request.header.names))
    if sum(map(len, groups)) > len({index for members in groups for index in members}):
        return [np.isin(labels, members).astype(int) for members in request.sources.values()]
    for members in groups:
        labels[list(members)] = members[0]
    return [labels]
