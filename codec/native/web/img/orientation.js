// Which way up a picture is shown. It follows the same rules as codec/files/orientation.py.

const EXIF_TAG = 0x0112;
const EXIF_ENTRY_BYTES = 12;
/** @type {Record<number, "getUint8" | "getUint16" | "getUint32">} By the type of a TIFF field. */
const EXIF_INTEGERS = {
  1: "getUint8",
  3: "getUint16",
  4: "getUint32",
  8: "getUint16",
  9: "getUint32",
};
const XMP_TAG = /tiff:Orientation\s*(?:=\s*["']|>)\s*([1-8])/;

/** @type {Record<number, {swaps?: true, mirrors?: true, flips?: true}>} Axes are swapped first. */
const TURNS = {
  2: { mirrors: true },
  3: { mirrors: true, flips: true },
  4: { flips: true },
  5: { swaps: true },
  6: { swaps: true, mirrors: true },
  7: { swaps: true, mirrors: true, flips: true },
  8: { swaps: true, flips: true },
};

/**
 * The orientation's number. EXIF outranks XMP.
 * @param {Uint8Array} [exif]
 * @param {Uint8Array} [xmp]
 */
export function readOrientation(exif, xmp) {
  return (exif && fromExif(exif)) ?? Number(XMP_TAG.exec(new TextDecoder().decode(xmp))?.[1] ?? 1);
}

/**
 * The size as shown. The stored pixel (x, y) is shown as number `origin + x·across + y·down`.
 * @param {{width: number, height: number}} stored
 * @param {number} orientation
 */
export function turn(stored, orientation) {
  const { swaps, mirrors, flips } = TURNS[orientation] ?? {};
  const [width, height] = swaps ? [stored.height, stored.width] : [stored.width, stored.height];
  const origin = (mirrors ? width - 1 : 0) + (flips ? (height - 1) * width : 0);
  const [column, row] = [mirrors ? -1 : 1, flips ? -width : width];
  return { width, height, origin, across: swaps ? row : column, down: swaps ? column : row };
}

/** @param {Uint8Array} exif */
function fromExif(exif) {
  const view = new DataView(exif.buffer, exif.byteOffset, exif.length);
  const isLittleEndian = new TextDecoder().decode(exif.subarray(0, 2)) === "II";
  try {
    const directory = view.getUint32(4, isLittleEndian);
    for (let index = 0; index < view.getUint16(directory, isLittleEndian); index++) {
      const entry = directory + 2 + EXIF_ENTRY_BYTES * index;
      const read = EXIF_INTEGERS[view.getUint16(entry + 2, isLittleEndian)];
      if (view.getUint16(entry, isLittleEndian) === EXIF_TAG && read) {
        return view[read](entry + 8, isLittleEndian);
      }
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error; // viewers ignore a broken EXIF block too
  }
  return undefined;
}
