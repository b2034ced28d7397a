"""Which rows of the mixer's weight table belong to which kind of decision."""

from bitstream.learned_mixing import BANK_ROWS, HEAD_ROWS, MOST_FEATURES

PIXEL, GUESS, SPLIT, PHOTO_SPLIT = range(4)
KINDS = 4

FEATURE_VALUES = 32
HEADS = 8

# Each kind has its counters' rows, then its features', then its heads'.
FIRST_FEATURE = BANK_ROWS
FIRST_HEAD = FIRST_FEATURE + MOST_FEATURES * FEATURE_VALUES
KIND_ROWS = FIRST_HEAD + HEADS * HEAD_ROWS
