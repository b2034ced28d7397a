/** A file's samples. `float16` comes as a `Float32Array` where there is no `Float16Array`. */
export type Samples =
  | Uint8Array
  | Uint16Array
  | Uint32Array
  | Int8Array
  | Int16Array
  | Int32Array
  | Float16ArrayIfKnown
  | Float32Array
  | Float64Array;

type Float16ArrayIfKnown = typeof globalThis extends { Float16Array: { prototype: infer Array } }
  ? Array
  : never;

export interface Picture {
  width: number;
  height: number;
  channels: number;
  /** Row by row, channels interleaved, as stored: neither turned nor converted in colour. */
  samples: Samples;
  /** Whether the last channel is alpha. It is not premultiplied. */
  hasAlpha: boolean;
  /** How many frames the file holds. */
  frames: number;
  /** How long this frame shows, in milliseconds, if the file says. */
  duration: number | undefined;
  /** How often the frames play, if the file says; 0 is for ever. */
  loop: number | undefined;
}

export interface DecodeOptions {
  /** Counted from 0, the default. */
  frame?: number;
  /** A larger frame is refused before any work. The default is 2²⁸; `Infinity` lifts the limit. */
  maxPixels?: number;
}

export type ErrorCode =
  "foreign" | "incomplete" | "damaged" | "unsupported" | "too-large" | "no-memory" | "bad-argument";

/** Why a file was refused. The message names the cause. */
export class LacunaError extends Error {
  constructor(code: ErrorCode, message: string);
  code: ErrorCode;
}

/** Decodes a `.lac` file on the calling thread. Rejects with a `LacunaError` if it is bad. */
export function decode(
  bytes: ArrayBufferLike | ArrayBufferView,
  options?: DecodeOptions,
): Promise<Picture>;
