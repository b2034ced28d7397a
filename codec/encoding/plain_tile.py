"""Coding a plain tile: grey or colour of 8 or 16 bits, with exact alpha."""

import numpy as np

from codec.encoding.job import CodedTile, Job
from codec.encoding.layers.rounding import round_within
from codec.format.header import Box
from codec.format.no_data import apply_no_data, lacks_data, no_data_map
from codec.format.parts import Parts, pack_parts


def encode_plain_tile(tile: np.ndarray, job: Job) -> CodedTile:
    tile = np.ascontiguousarray(tile)
    if job.header.max_error is None:
        return _lossy_tile(tile, job)
    return CodedTile(pack_parts(_exact_parts(tile, job, int(job.header.max_error))))


def _exact_parts(tile: np.ndarray, job: Job, bound: int) -> Parts:
    header, spent = job.header, bound
    if bound and job.is_chunk:
        tile, spent = tile.copy(), 0
        colour = tile[..., : header.colours]
        colour[...] = round_within(colour, bound, header.no_data).samples
    if header.no_data is None or bound == 0:
        return {"pixels": job.by_pixel(tile, bound=spent).data}
    colour = np.ascontiguousarray(tile[..., : header.colours])
    coded = job.by_pixel(colour, ~lacks_data(colour, header), spent)
    marks = no_data_map(colour, coded.samples, header)
    return {"pixels": coded.data} | _side_planes(tile, marks, job)


def _lossy_tile(tile: np.ndarray, job: Job) -> CodedTile:
    # Here, so that exact files never load them.
    from codec.encoding.lossy.tile import encode_lossy
    from codec.encoding.lossy.tuning import tuning_for

    header, visible = job.header, job.visible(tile)
    colour = tile[..., : header.colours]
    care = visible & ~lacks_data(colour, header)
    # A chunk is a plain tile only in a store that may be the first release's.
    tuning = tuning_for(job.quality, job.options, header, job.span, for_first_release=job.is_chunk)
    coded, box = colour[..., : 1 if header.is_grey else 3], Box(0, 0, tile.shape[1], len(tile))
    parts, samples, removed = encode_lossy(coded, care, header, box, tuning)
    decoded = np.broadcast_to(samples, colour.shape).astype(header.dtype)
    marks = no_data_map(colour, decoded, header)
    apply_no_data(decoded, marks, header)
    error = np.square(np.subtract(decoded, colour, dtype=np.float32)).sum(
        dtype=float, where=care[..., None]
    )
    payload = pack_parts(parts | _side_planes(tile, marks, job))
    return CodedTile(
        payload, None, error / job.peak**2, int(visible.sum()) * header.colours, removed
    )


def _side_planes(tile: np.ndarray, marks: np.ndarray, job: Job) -> Parts:
    """The no-data map and alpha, which are exact."""
    parts = {"no_data": job.by_pixel(marks).data} if marks.any() else {}
    if job.header.has_alpha:
        parts["alpha"] = job.by_pixel(np.ascontiguousarray(tile[..., -1:])).data
    return parts
