"""Pictures side by side, each under a caption."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont

Panel = tuple[str, np.ndarray]

_GAP = 8
_CAPTION_HEIGHT = 24
_FONT_SIZE = 15


def contact_sheet(panels: list[Panel], columns: int, zoom: int = 1) -> bytes:
    """A PNG of panels of one size. Zooming repeats pixels, so that it hides and adds nothing."""
    font = ImageFont.load_default(_FONT_SIZE)
    height, width = (zoom * side for side in panels[0][1].shape[:2])
    widest_caption = max(round(font.getlength(caption)) for caption, _ in panels)
    across, down = max(width, widest_caption) + _GAP, height + _CAPTION_HEIGHT + _GAP
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    sheet = Image.new("RGB", (_GAP + columns * across, rows * down), "white")
    for index, (caption, pixels) in enumerate(panels):
        left, top = _GAP + index % columns * across, index // columns * down
        shown = pixels if pixels.dtype == np.uint8 else (pixels >> 8).astype(np.uint8)
        image = Image.fromarray(shown.repeat(zoom, 0).repeat(zoom, 1))
        sheet.paste(image, (left, top + _CAPTION_HEIGHT))
        ImageDraw.Draw(sheet).text((left, top + 3), caption, "black", font)
    file = io.BytesIO()
    sheet.save(file, "PNG")
    return file.getvalue()
