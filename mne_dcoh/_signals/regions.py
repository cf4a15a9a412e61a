"""Which sources lie in which region, and the linear map from sensors to sources."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._kernels import Index
from .._utils.messages import listing
from .channels import as_list


def rows_by_region(estimate: Any, labels: Any, src: Any) -> dict[str, Index]:
    """The rows of a source estimate in each region."""
    vertices = estimate.vertices
    is_atlas = isinstance(labels, str | Path) or (
        isinstance(labels, tuple) and isinstance(labels[0], str | Path)
    )
    everywhere = np.concatenate(vertices)
    if is_atlas:
        found = _in_atlas(vertices, src, *(labels if isinstance(labels, tuple) else (labels, None)))
    elif isinstance(labels, Mapping):
        if sum(len(each) > 0 for each in vertices) > 1:
            raise ValueError("Vertex numbers are ambiguous in several source spaces; give Labels.")
        found = {
            str(name): np.flatnonzero(np.isin(everywhere, own)) for name, own in labels.items()
        }
    else:
        found = {str(label.name): _in_label(vertices, label) for label in as_list(labels)}
        if len(found) < len(as_list(labels)):
            raise ValueError("Some labels share a name; give each its own.")
    empty = [name for name, rows in found.items() if not len(rows)]
    if empty and not isinstance(labels, str | Path):  # a whole atlas has many small regions
        raise ValueError(f"No source lies in {listing(empty)}; leave those labels out.")
    return {name: rows for name, rows in found.items() if len(rows)}


def _in_label(vertices: list[Index], label: Any) -> Index:
    parts = [label.lh, label.rh] if label.hemi == "both" else [label]
    sides = [int(part.hemi == "rh" and len(vertices) > 1) for part in parts]
    return np.concatenate(
        [
            side * len(vertices[0]) + np.flatnonzero(np.isin(vertices[side], part.vertices))
            for side, part in zip(sides, parts, strict=True)
        ]
    )


def _in_atlas(vertices: list[Index], src: Any, file: Any, wanted: Any) -> dict[str, Index]:
    """Each source takes the label of the voxel in which it lies."""
    if src is None or not any(space.get("src_mri_t") is not None for space in src):
        raise ValueError("A volume atlas needs src, the volume source space of the estimates.")
    import nibabel

    image: Any = nibabel.load(file)
    atlas, values = np.asarray(image.dataobj), []
    to_voxels = np.linalg.inv(
        nibabel.MGHImage(atlas.astype(np.float32), image.affine).header.get_vox2ras_tkr()
    )
    for space, own in zip(src, vertices, strict=True):
        values.append(np.zeros(len(own), int))
        if space.get("src_mri_t") is not None:
            grid = np.transpose(np.unravel_index(own, space["shape"], order="F"))
            millimetres = 1000 * mne.transforms.apply_trans(space["src_mri_t"], grid)
            voxels = np.round(mne.transforms.apply_trans(to_voxels, millimetres)).astype(int)
            inside = np.all((voxels >= 0) & (voxels < atlas.shape), axis=1)
            values[-1][inside] = atlas[*voxels[inside].T]
    if not isinstance(wanted, Mapping):
        table = mne.read_freesurfer_lut()[0]
        names = (
            [name for name, code in table.items() if code] if wanted is None else as_list(wanted)
        )
        wanted = {name: table.get(name, -1) for name in names}
    codes = np.concatenate(values)
    return {str(name): np.flatnonzero(codes == code) for name, code in wanted.items()}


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
        units = mne.EvokedArray(np.eye(len(info["ch_names"]))[:, columns], info, nave=1)
        # The length of a free dipole is not linear in the data, so its three parts are kept.
        if isinstance(operator, InverseOperator):
            return apply_inverse(
                units, operator, lambda2, method, pick_ori="vector" if is_free else None
            ), names
        return apply_lcmv(
            units, Beamformer(operator, pick_ori="vector") if is_free else operator
        ), names
