// What the page asks for, and what it is told. `codec/ui/messages.py` explains each field.

export type Box = [x: number, y: number, width: number, height: number];
export type Point = [x: number, y: number];
export type Damage = "scratches" | "hair";
export type Tool = "brush" | "eraser" | "guide" | "source";
export type LayerName = "result" | "overlay" | "avif";

export type Stroke = { type: "Stroke"; tool: Tool; size: number; points: Point[] };
export type Mark = Stroke | { type: "Search"; damage: Damage };
export type Recipe = { marks: Mark[]; method: string; seed: number };
export type Coding = { quality: number; tune: string | null; effort: number; lossless: boolean };

export type Job =
  | { type: "Open" }
  | { type: "Mend"; recipe: Recipe; suffix: string; outlines: Damage[] }
  | { type: "SaveMended"; recipe: Recipe; suffix: string; with_masks: boolean }
  | { type: "Compress"; coding: Coding; layers: LayerName[]; view: Box };

export type Opened = {
  type: "Opened";
  width: number;
  height: number;
  description: string;
  suffix: string;
  is_data: boolean;
  why_no_avif: string | null;
  notes: string[];
};
export type Filled = {
  type: "Filled";
  box: Box | null;
  pixels: number;
  notes: string[];
  is_draft: boolean;
  checksum: number;
};
export type Coded = {
  type: "Coded";
  layer: "result" | "avif";
  box: Box;
  size: number;
  bpp: number;
  psnr: number | null;
  is_draft: boolean;
  left_out: number;
};
export type Overlay = {
  type: "Overlay";
  box: Box;
  legend: [name: string, colour: number[]][];
  is_draft: boolean;
};

export type Event =
  | { type: "Progress"; doing: string; done: number | null }
  | { type: "Compiling" }
  | Opened
  | { type: "Command"; line: string }
  | { type: "Found"; damage: Damage; pixels: number }
  | Filled
  | Coded
  | Overlay
  | { type: "File"; name: string; notes: string[] }
  | { type: "End"; outcome: "done" | "stopped" | "failed"; cause: string };

export type Held = { key: string; name: string };
export type Start = {
  picture: Held | null;
  methods: Record<string, string>;
  suffixes: string[];
  most_bytes: number;
  too_large: string;
};
