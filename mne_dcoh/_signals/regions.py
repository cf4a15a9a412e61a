"""Which sources lie in which region, and the linear map from sensors to sources."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._kernels import Index, Real
from .._utils.messages import listing, warn
from .channels import as_list

_WIDE = 0.5
_VOLUME_SHARE = 0.5  # of a label and of a volume that the other must hold, for them to be the same


def rows_by_region(estimate: Any, labels: Any, src: Any) -> dict[str, Index]:
    """The rows of a source estimate in each region."""
    vertices = estimate.vertices
    is_atlas = isinstance(labels, str | Path) or (
        isinstance(labels, tuple) and isinstance(labels[0], str | Path) and len(labels) == 2
    )
    if is_atlas:
        found = _in_atlas(vertices, src, *(labels if isinstance(labels, tuple) else (labels, None)))
    elif isinstance(labels, Mapping):
        if sum(len(each) > 0 for each in vertices) > 1:
            raise ValueError("Vertex numbers are ambiguous in several source spaces; give Labels.")
        everywhere = np.concatenate(vertices)
        found = {
            str(name): np.flatnonzero(np.isin(everywhere, own)) for name, own in labels.items()
        }
    else:
        found = _in_labels(estimate, as_list(labels))
    empty = [name for name, rows in found.items() if not len(rows)]
    if len(empty) == len(found) and is_atlas:
        raise ValueError("No source lies in the atlas. It must be in the space of src's own MRI.")
    if empty and not isinstance(labels, str | Path):  # a whole atlas has many small regions
        raise ValueError(f"No source lies in {listing(empty)}; leave those labels out.")
    return {name: rows for name, rows in found.items() if len(rows)}


def _in_labels(estimate: Any, labels: list[Any]) -> dict[str, Index]:
    if not labels or not all(hasattr(label, "hemi") for label in labels):
        raise TypeError(
            "labels must be a list of mne.Label, a dict of vertex numbers, or an atlas. Names of "
            'regions go with their atlas: labels=("aparc+aseg.mgz", names), and src.'
        )
    others = {label.subject for label in labels} - {None, estimate.subject}
    if others and estimate.subject is not None:
        raise ValueError(
            f"The labels are of {listing(sorted(others))}, but the sources of {estimate.subject}, "
            "whose vertices have other numbers. Use mne.morph_labels, or morph the estimates."
        )
    found = {str(label.name): _in_label(estimate, label) for label in labels}
    if len(found) < len(labels):
        raise ValueError("Some labels share a name; give each its own.")
    return found


def _in_label(estimate: Any, label: Any) -> Index:
    """The first two spaces are the hemispheres, unless all are volumes."""
    vertices = estimate.vertices
    n_surfaces = 0 if "Vol" in type(estimate).__name__ else 2
    firsts = np.cumsum([0, *map(len, vertices)])

    def rows(space: int, own: Index) -> Index:
        return firsts[space] + np.flatnonzero(np.isin(vertices[space], own))

    if hasattr(label, "lh") and n_surfaces:
        return np.concatenate([rows(0, label.lh.vertices), rows(1, label.rh.vertices)])
    is_deep, own = _is_deep(label), getattr(label, "vertices", np.empty(0, int))
    side = int(label.hemi == "rh")
    is_on_cortex = n_surfaces and not is_deep and len(rows(side, own)) == len(own)
    volumes = {
        space: len(rows(space, own)) / max(len(own), len(vertices[space]), 1)
        for space in range(n_surfaces, len(vertices))
        if len(rows(space, own)) == min(len(own), len(vertices[space]))
    }
    best = max(volumes, key=volumes.__getitem__, default=None)
    if best is not None and volumes[best] >= (1 if is_on_cortex else _VOLUME_SHARE * (not is_deep)):
        return rows(best, own)
    if n_surfaces and not is_deep:
        return rows(side, own)
    kind = "no volume of these sources" if is_deep else "on the cortex, but the sources in a volume"
    raise ValueError(
        f"The label {label.name} is {kind}. For deep regions, give a mixed or volume source space "
        "with mne.get_volume_labels_from_src, or an atlas with src, or a dict of vertex numbers."
    )


def _is_deep(label: Any) -> bool:
    """As MNE names the volumes: Left-Thalamus becomes Thalamus-lh, and the midline has no side."""
    if label.hemi == "both":
        return not hasattr(label, "lh")
    return f"Left-{str(label.name)[:-3]}" in _deep_names()


@functools.cache
def _deep_names() -> set[str]:
    return {name for name, code in mne.read_freesurfer_lut()[0].items() if 0 < code < 100}


def _in_atlas(vertices: list[Index], src: Any, file: Any, wanted: Any) -> dict[str, Index]:
    """Each source takes the label of the voxel in which it lies."""
    if src is None or not any(space.get("src_mri_t") is not None for space in src):
        raise ValueError("A volume atlas needs src, the volume source space of the estimates.")
    import nibabel

    image: Any = nibabel.load(file)
    atlas = np.round(np.asarray(image.dataobj).reshape(image.shape[:3]))
    values, cut_off = [], set[int]()
    for space, own in zip(src, vertices, strict=True):
        values.append(np.zeros(len(own), int))
        if space.get("src_mri_t") is not None:
            voxels = _voxels(space, own, image)
            inside = np.all((voxels >= 0) & (voxels < atlas.shape), axis=1)
            values[-1][inside] = atlas[*voxels[inside].T]
            cut_off |= _cut_off(atlas, voxels[~inside])
    if not isinstance(wanted, Mapping):
        table = mne.read_freesurfer_lut()[0]
        names = (
            [name for name, code in table.items() if code] if wanted is None else as_list(wanted)
        )
        wanted = {name: table.get(name, -1) for name in names}
    if cut := [name for name, code in wanted.items() if code in cut_off]:
        raise ValueError(
            f"The edge of the atlas cuts through {listing(cut)}, and there are sources beyond it. "
            "Give the whole atlas; or, if these regions do end there, pad it with zeros."
        )
    codes = np.concatenate(values)
    return {str(name): np.flatnonzero(codes == code) for name, code in wanted.items()}


def _voxels(space: Any, vertices: Index, image: Any) -> Index:
    """Through the scanner's coordinates, which hold however the atlas is stored or cropped."""
    from mne.transforms import apply_trans

    if space.get("mri_ras_t") is not None:
        from_surface = space["mri_ras_t"]["trans"]
    else:  # FreeSurfer's surfaces count from the centre of its cube
        from_surface = np.eye(4)
        from_surface[:3, 3] = (image.affine @ [*np.divide(image.shape[:3], 2), 1])[:3] / 1000
        if len(set(image.shape[:3])) > 1:
            warn(
                "src was made without an MRI, so its origin is taken for the atlas's centre, "
                "which is wrong if that was cropped. Pass mri to mne.setup_volume_source_space."
            )
    grid = np.transpose(np.unravel_index(vertices, space["shape"], order="F"))
    to_scanner = from_surface @ space["src_mri_t"]["trans"]
    # A source on the border of two voxels must fall to one side, whichever way the axes run.
    millimetres = 1000 * apply_trans(to_scanner, grid) + 1e-3
    return np.round(apply_trans(np.linalg.inv(image.affine), millimetres)).astype(int)


def _cut_off(atlas: Real, outside: Index) -> set[int]:
    """The regions that meet the atlas's edge at over half their width, next to such voxels."""
    nearest, found = np.clip(outside, 0, np.subtract(atlas.shape, 1)), set()
    for voxel, axis in np.argwhere(nearest != outside):
        if (code := int(atlas[*nearest[voxel]])) and code not in found:
            sections = np.sum(atlas == code, axis=tuple({0, 1, 2} - {axis}))
            if sections[nearest[voxel, axis]] > _WIDE * sections.max():
                found.add(code)
    return found


def unit_responses(info: Any, operator: Any, method: str, lambda2: float) -> tuple[Any, list[str]]:
    """The source estimate of each sensor alone, which is the operator's matrix; and the sensors."""
    from mne.beamformer import Beamformer, apply_lcmv
    from mne.minimum_norm import InverseOperator, apply_inverse

    if isinstance(operator, InverseOperator):
        names = operator["info"]["ch_names"]
        is_free = operator["source_ori"] == mne.io.constants.FIFF.FIFFV_MNE_FREE_ORI
    elif isinstance(operator, Beamformer) and operator["kind"] == "LCMV":
        names, is_free = operator["ch_names"], operator["is_free_ori"]
    else:
        raise TypeError("operator must be an InverseOperator, or the filters of make_lcmv.")
    if lacking := [name for name in names if name not in info["ch_names"] or name in info["bads"]]:
        raise ValueError(
            f"The operator needs {listing(lacking)}, which are bad or missing; make it anew."
        )
    with mne.use_log_level("error"):
        columns = [info["ch_names"].index(name) for name in names]
        # In the operator's own order, since a beamformer does not match channels by name.
        units = mne.EvokedArray(np.eye(len(names)), mne.pick_info(info, columns), nave=1)
        # The length of a free dipole is not linear in the data, so its three parts are kept.
        if isinstance(operator, InverseOperator):
            return apply_inverse(
                units, operator, lambda2, method, pick_ori="vector" if is_free else None
            ), names
        return apply_lcmv(
            units, Beamformer(operator, pick_ori="vector") if is_free else operator
        ), names
