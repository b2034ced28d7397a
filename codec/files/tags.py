"""The TIFF tags that have a meaning here, and what each is about."""

from enum import IntEnum

from codec.files import ifd


class Tag(IntEnum):
    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    DESCRIPTION = 270
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    CHANNELS = 277
    ROWS_PER_STRIP = 278
    STRIP_LENGTHS = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR = 284
    RESOLUTION_UNIT = 296
    PREDICTOR = 317
    COLOUR_MAP = 320
    SUB_DIRECTORIES = 330
    INK_SET = 332
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    XMP = 700
    PIXEL_SCALE = 33550
    IPTC = 33723
    TIE_POINTS = 33922
    TRANSFORMATION = 34264
    PHOTOSHOP = 34377
    ICC = 34675
    LAYERS = 37724
    EXIF_WIDTH = 40962
    EXIF_HEIGHT = 40963
    GDAL_METADATA = 42112
    NO_DATA = 42113
    IMAGEJ_LENGTHS = 50838
    IMAGEJ_METADATA = 50839
    POLYNOMIALS = 50844


BLOCKS = {"icc": Tag.ICC, "xmp": Tag.XMP, "iptc": Tag.IPTC}
RESOLUTION = {Tag.X_RESOLUTION, Tag.Y_RESOLUTION, Tag.RESOLUTION_UNIT}

STORAGE = {
    *range(Tag.SUBFILE_TYPE, 267),  # from the kind of page to the fill order
    *(Tag.STRIP_OFFSETS, Tag.CHANNELS, Tag.ROWS_PER_STRIP, Tag.STRIP_LENGTHS, Tag.PLANAR),
    *(288, 289, 292, 293),  # free space, and the options of fax coding
    *(Tag.PREDICTOR, Tag.COLOUR_MAP, Tag.EXTRA_SAMPLES, Tag.SAMPLE_FORMAT),
    *range(322, Tag.SUB_DIRECTORIES + 1),  # tiles, and bad fax lines
    *(*range(Tag.INK_SET, 337), 347, *range(512, 522)),  # inks, and JPEG's tables
    *range(529, 533),  # YCbCr
    *(32995, 32996, 32997, 32998),  # SGI's volumes
    50674,  # LERC's parameters
}
"""They say how one file stores its samples, and each writer states its own."""

DESCRIPTIVE = {
    *(269, Tag.DESCRIPTION, 271, 272, Tag.ORIENTATION),  # document, make and model
    *(305, 306, 315, 316, 33432, 18246),  # software, date, artist, computer, copyright, rating
    *range(40091, 40096),  # Windows' title, comment, author, keywords and subject
    *(ifd.EXIF, ifd.GPS),
}
"""They belong in EXIF, which other formats can hold."""

GEOGRAPHIC = {
    *(Tag.PIXEL_SCALE, Tag.TIE_POINTS, Tag.TRANSFORMATION, Tag.POLYNOMIALS, Tag.GDAL_METADATA),
    *(33920, 34735, 34736, 34737),  # Intergraph's matrix, and the keys with their values
}

EXTREMES = {280, 281, 340, 341}
"""The lowest and highest sample."""

IMMOVABLE = {
    Tag.PHOTOSHOP: "Photoshop's resources",
    **dict.fromkeys(range(33628, 33632), "MetaMorph's tags"),
    **dict.fromkeys((33471, 33560), "Olympus's tags"),
    **dict.fromkeys((34361, 34362), "FluoView's tags"),
    34412: "Zeiss's LSM tag",
    50740: "the private data of a raw converter",
    **dict.fromkeys(range(65420, 65460), "Hamamatsu's tags"),
}
"""They hold offsets into their file or copies of its picture, so they are false in another."""
