"""What is sent about a tile's detail, and its syntax."""

import io
from typing import NamedTuple

import numpy as np

from bitstream import range_coder
from bitstream.fields import FieldReader, pack_numbers
from bitstream.mixing import Mixer, code_mixed, new_mixer
from bitstream.range_coder import Coder
from inpainting.jit import kernel

CELL_SIDE = 32  # cells of 16 follow the picture better, but not by what their maps cost
OCTAVES = 3  # of the picture's own detail, the finest first
RINGS, ORIENTATIONS = 4, 4
BANDS = RINGS * ORIENTATIONS
MOST_TEXTURES = 16
LOUDEST_BAND = 15
STEEPEST_TINT = 7
HIGHEST_LEVEL = 24
HIGHEST_BOOST = 7
LARGEST_LIMIT = 1023

_NEAR = 3  # a context tells values apart up to this distance
_UNSET = np.zeros(0, np.int64)  # the encoder fits the luma first


class Boost(NamedTuple):
    """How far the detail that survived is amplified, in a tile that has no painter."""

    limit: int  # in units of 256
    emphasis: np.ndarray  # [plane, octave]: what is amplified
    amounts: np.ndarray  # [row, column]


class Recipe(NamedTuple):
    """A few textures, and for each cell which one to add, and how much."""

    calm: int  # in units of 256; added to the activity, so that a flat area has texture too
    activity_limit: int  # in units of 256
    spectra: np.ndarray = _UNSET  # [texture, band]: of luma, in half octaves
    chroma_spectra: np.ndarray = _UNSET  # [texture, chroma plane · RINGS + ring]
    tints: np.ndarray = _UNSET  # [texture, chroma plane]: STEEPEST_TINT + its share of the luma
    picks: np.ndarray = _UNSET  # [row, column]
    levels: np.ndarray = _UNSET  # [row, column]: in half octaves; 0 is none
    exemplars: np.ndarray = _UNSET  # [texture]: 0 for noise, or 1 + the index of its first cell
    boost: Boost | None = None


def pack_recipe(recipe: Recipe) -> bytes:
    """The bytes of the "detail" part."""
    limits = *([recipe.boost.limit] if recipe.boost else []), recipe.calm, recipe.activity_limit
    coder = range_coder.writer(16384 + 128 * recipe.picks.size)
    _code_tables(coder, recipe)
    return pack_numbers(
        len(recipe.exemplars), *limits, *recipe.exemplars.tolist()
    ) + range_coder.finish(coder)


def unpack_recipe(data: bytes, shape: tuple[int, ...], *, has_boost: bool) -> Recipe:
    """The recipe for planes of `shape`."""
    fields = FieldReader(io.BytesIO(data), "a tile's detail")
    count, chroma = fields.number("its textures", 1, MOST_TEXTURES), shape[0] - 1
    grid, boost = (-(-shape[1] // CELL_SIDE), -(-shape[2] // CELL_SIDE)), None
    if has_boost:
        limit = fields.number("its boost limit", 1, LARGEST_LIMIT)
        boost = Boost(limit, np.zeros((shape[0], OCTAVES), np.int64), np.zeros(grid, np.int64))
    calm = fields.number("its calm", 1, LARGEST_LIMIT)
    activity_limit = fields.number("its activity limit", 1, LARGEST_LIMIT)
    exemplars = [fields.number("an exemplar", highest=grid[0] * grid[1]) for _ in range(count)]
    recipe = Recipe(
        calm,
        activity_limit,
        spectra=np.zeros((count, BANDS), np.int64),
        chroma_spectra=np.zeros((count, chroma * RINGS), np.int64),
        tints=np.zeros((count, chroma), np.int64),
        picks=np.zeros(grid, np.int64),
        levels=np.zeros(grid, np.int64),
        exemplars=np.array(exemplars),
        boost=boost,
    )
    _code_tables(range_coder.reader(fields.stream.read()), recipe)
    return recipe


def _code_tables(coder: Coder, recipe: Recipe) -> None:
    groups = (
        [
            *([(recipe.boost.emphasis, LOUDEST_BAND)] if recipe.boost else []),
            (recipe.spectra, LOUDEST_BAND),
            (recipe.chroma_spectra, LOUDEST_BAND),
            (recipe.tints, 2 * STEEPEST_TINT),
        ],
        [(recipe.picks, len(recipe.exemplars) - 1)],
        [(recipe.levels, HIGHEST_LEVEL)],
        [(recipe.boost.amounts, HIGHEST_BOOST)] if recipe.boost else [],
    )
    for group in groups:
        mixer = new_mixer(3, (2 * _NEAR + 1) ** 2)
        for table, highest in group:
            _code_table(coder, mixer, table, highest)


@kernel
def _code_table(coder: Coder, mixer: Mixer, table: np.ndarray, highest: int) -> None:
    """Each value in unary, judged by how far the count has come toward its neighbours'."""
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            above = table[row - 1, column] if row else 0
            left = table[row, column - 1] if column else above
            above = above if row else left
            ahead = table[row - 1, column + 1] if row and column + 1 < table.shape[1] else above
            count = 0
            while count < highest:
                to_left = min(max(left - count, -_NEAR), _NEAR) + _NEAR
                to_above = min(max(above - count, -_NEAR), _NEAR) + _NEAR
                to_all = min(max(left + above + ahead - 3 * count, -2 * _NEAR), 2 * _NEAR)
                mixer.contexts[0] = to_left * (2 * _NEAR + 1) + to_above
                mixer.contexts[1] = to_all + 2 * _NEAR
                mixer.contexts[2] = 2 * count + (count in (left, above, ahead))
                if not code_mixed(coder, mixer, int(table[row, column] > count)):
                    break
                count += 1
            table[row, column] = count
