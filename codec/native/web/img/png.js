// Writes a PNG for the browser to show. It never leaves memory, so a still is not compressed.

/** @import { Raster } from "./raster.js" */
/** @typedef {Uint8Array<ArrayBuffer>} Bytes */
/** @typedef {{profile?: Bytes, chunks?: Bytes}} Colour The metadata `icc` and `png-colour`. */

const SIGNATURE = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a);
/** @type {Record<number, number>} By the number of channels. */
const COLOUR_TYPES = { 1: 0, 2: 4, 3: 2, 4: 6 };
const COLOUR_CHUNKS = ["gAMA", "cHRM", "sRGB", "cICP", "mDCV", "cLLI"];
const TYPE = { type: "image/png" };
const REPLACING = Uint8Array.of(0, 0); // a frame is neither disposed of nor blended
const CHUNK_FRAME_BYTES = 12; // a length, a name and a checksum

const ZLIB_HEADER = Uint8Array.of(0x78, 0x01);
const LONGEST_BLOCK = 0xffff;
const ADLER_MODULUS = 65521;
const ADLER_RUN = 3800; // bytes whose sums stay small integers

const CRC_TABLE = new Int32Array(256).map((_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ (byte >>> 1) : byte >>> 1;
  return byte;
});

/**
 * @param {Raster} raster
 * @param {Colour} colour
 */
export function writePng(raster, colour) {
  const pixels = chunk("IDAT", zlibStream(scanlines(raster)));
  return new Blob([...front(raster, colour), ...pixels, ...chunk("IEND", [])], TYPE);
}

/**
 * @param {Iterable<Raster>} rasters of one shape and type
 * @param {number[]} durations in milliseconds
 * @param {number} loop
 * @param {Colour} colour
 */
export async function writeAnimatedPng(rasters, durations, loop, colour) {
  const parts = [];
  let [frame, sequence] = [0, 0];
  for (const raster of rasters) {
    if (frame === 0) {
      parts.push(...front(raster, colour), ...chunk("acTL", [durations.length, loop].map(word)));
    }
    const place = [sequence++, raster.width, raster.height, 0, 0].map(word);
    parts.push(...chunk("fcTL", [...place, delay(durations[frame]), REPLACING]));
    const pixels = await deflate(scanlines(raster));
    parts.push(...(frame++ ? chunk("fdAT", [word(sequence++), pixels]) : chunk("IDAT", [pixels])));
  }
  return new Blob([...parts, ...chunk("IEND", [])], TYPE);
}

/**
 * Seconds as a fraction of two 16-bit numbers, as fine as fits.
 * @param {number} milliseconds
 */
function delay(milliseconds) {
  const ticks = Math.max(Math.min(Math.floor((1000 * 0xffff) / milliseconds), 10_000), 1);
  return word((Math.min(Math.round((milliseconds * ticks) / 1000), 0xffff) << 16) | ticks);
}

/** @param {Bytes} bytes */
async function deflate(bytes) {
  const stream = new Blob([bytes]).stream().pipeThrough(new CompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/**
 * @param {Raster} raster
 * @param {Colour} colour
 */
function front(raster, { profile, chunks }) {
  const depth = 8 * raster.samples.BYTES_PER_ELEMENT;
  const form = Uint8Array.of(depth, COLOUR_TYPES[raster.channels], 0, 0, 0);
  return [
    SIGNATURE,
    ...chunk("IHDR", [word(raster.width), word(raster.height), form]),
    ...(profile ? chunk("iCCP", [ascii("ICC profile\0\0"), ...zlibStream(profile)]) : []),
    ...(chunks ? colourChunks(chunks) : []),
  ];
}

/**
 * Each row after a zero, which means no filter, and with its samples highest byte first.
 * @param {Raster} raster
 */
function scanlines({ width, height, channels, samples }) {
  const length = width * channels;
  const stride = 1 + length * samples.BYTES_PER_ELEMENT;
  const lines = new Uint8Array(height * stride);
  const view = new DataView(lines.buffer);
  for (let y = 0; y < height; y++) {
    const row = samples.subarray(y * length, (y + 1) * length);
    const start = y * stride + 1;
    if (row instanceof Uint8Array) lines.set(row, start);
    else for (let at = 0; at < length; at++) view.setUint16(start + 2 * at, row[at]);
  }
  return lines;
}

/**
 * A file may come from anywhere, so only chunks of the promised kinds are copied.
 * @param {Bytes} chunks
 */
function* colourChunks(chunks) {
  const view = new DataView(chunks.buffer, chunks.byteOffset, chunks.length);
  const missing = new Set(COLOUR_CHUNKS);
  for (let start = 0; start + CHUNK_FRAME_BYTES <= chunks.length;) {
    const end = start + CHUNK_FRAME_BYTES + view.getUint32(start);
    const name = new TextDecoder().decode(chunks.subarray(start + 4, start + 8));
    if (end <= chunks.length && missing.delete(name)) {
      yield* chunk(name, [chunks.subarray(start + 8, end - 4)]);
    }
    start = end;
  }
}

/**
 * @param {string} name
 * @param {Bytes[]} body
 */
function chunk(name, body) {
  const length = body.reduce((sum, part) => sum + part.length, 0);
  const checked = [ascii(name), ...body];
  return [word(length), ...checked, word(checked.reduce(extendCrc, 0))];
}

/**
 * A zlib stream of stored blocks.
 * @param {Bytes} bytes
 */
function zlibStream(bytes) {
  const parts = [ZLIB_HEADER];
  for (let start = 0, isLast = false; !isLast; start += LONGEST_BLOCK) {
    const block = bytes.subarray(start, start + LONGEST_BLOCK);
    const [low, high] = [block.length & 0xff, block.length >> 8];
    isLast = start + block.length === bytes.length;
    parts.push(Uint8Array.of(Number(isLast), low, high, ~low, ~high), block);
  }
  return [...parts, word(adler(bytes))];
}

/**
 * @param {number} crc
 * @param {Bytes} bytes
 */
function extendCrc(crc, bytes) {
  let state = ~crc;
  for (let at = 0; at < bytes.length; at++) {
    state = CRC_TABLE[(state ^ bytes[at]) & 0xff] ^ (state >>> 8);
  }
  return ~state;
}

/** @param {Bytes} bytes */
function adler(bytes) {
  let [sum, sumOfSums] = [1, 0];
  for (let start = 0; start < bytes.length; start += ADLER_RUN) {
    const end = Math.min(start + ADLER_RUN, bytes.length);
    for (let at = start; at < end; at++) {
      sum += bytes[at];
      sumOfSums += sum;
    }
    sum %= ADLER_MODULUS;
    sumOfSums %= ADLER_MODULUS;
  }
  return (sumOfSums << 16) | sum;
}

/** @param {number} value */
function word(value) {
  return Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);
}

/** @param {string} text */
function ascii(text) {
  return new TextEncoder().encode(text);
}
