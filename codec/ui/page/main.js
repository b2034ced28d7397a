// The page: opening a picture, choosing the job, and the keys that both jobs share.

import { Compress } from "./compress.js";
import { button, chosen, dialog, element, input } from "./dom.js";
import { Gestures } from "./gestures.js";
import { Mend } from "./mend.js";
import * as server from "./server.js";
import { Viewer } from "./viewer.js";
import { explain, Work } from "./work.js";

/** @import { Layer } from "./layer.js" */
/** @import { Held, Opened } from "./messages.js" */
/** @typedef {Held & Opened} Picture */
/** @typedef {{viewer: Viewer, gestures: Gestures, work: Work}} Studio */

const viewer = new Viewer();
const gestures = new Gestures(viewer);
const work = new Work();
const start = await server.start();
const mend = new Mend({ viewer, gestures, work }, start);
const compress = new Compress({ viewer, gestures, work });

/** @type {Picture | null} */
let picture = null;
/** @type {Mend | Compress | null} */
let mode = null;
/** The pointer has moved over the picture since the focus last did, so Space is not for a button. */
let isPointing = false;
/** @type {EventTarget | null} What the pointer has given the focus to. */
let clicked = null;

function showMode() {
  mode?.leave();
  const next = chosen("modes") === "mend" ? mend : compress;
  mode = next;
  element("mend").hidden = next !== mend;
  element("compress").hidden = next !== compress;
  element("unmended").hidden = !mend.hasMarks;
  viewer.scene = (context, view) => next.draw(context, view);
}

/**
 * The picture in view stays until this one has been read.
 * @param {File | Held} source
 */
function open(source) {
  work.drop("fill", "compress");
  work.tell("");
  work.run(
    "open",
    "Opening",
    () => open(source),
    async (task) => {
      /** @type {Held | undefined} */
      let held;
      try {
        if (source instanceof File && source.size > start.most_bytes)
          throw new Error(start.too_large);
        const file = (held =
          source instanceof File ? await server.hold(source, task.controller.signal) : source);
        await work.follow(task, file, { type: "Open" }, (event, _payload, layer) => {
          if (event.type === "Opened" && layer) show({ ...file, ...event }, layer);
        });
      } catch (error) {
        if (!task.controller.signal.aborted) mode?.enter();
        throw new Error(`${source.name}: ${explain(error)}`, { cause: error });
      } finally {
        if (held && held.key !== picture?.key) server.release(held);
      }
    },
  );
}

/**
 * @param {Picture} opened
 * @param {Layer} layer
 */
function show(opened, layer) {
  if (picture) server.release(picture);
  picture = opened;
  document.title = `${opened.name} – Lacuna`;
  element("name").textContent = opened.name;
  element("description").textContent = opened.description;
  document.body.classList.remove("empty");
  mend.reset(opened);
  compress.reset(opened);
  showMode();
  viewer.show(layer);
  mode?.enter();
}

/**
 * Tells whether the key meant anything.
 * @param {KeyboardEvent} event
 */
function onKey(event) {
  const key = event.key.toLowerCase();
  // Some keyboards need AltGr, which reports Ctrl and Alt, for a bracket.
  if ((event.ctrlKey && !event.altKey) || event.metaKey) return onShortcut(key, event);
  if (key === "escape") {
    if (!gestures.abandon()) work.cancel();
  } else if (takesLetters(event.target)) return false;
  else if (key === "?") dialog("keys").showModal();
  else if (!mode) return false;
  else if (key === "o" || (key === " " && event.target === button("peek"))) viewer.peek(true);
  else if (key === " " && (isPointing || !isControl(event.target))) gestures.holdPan(true);
  else if (key === "+" || key === "=") viewer.step(1);
  else if (key === "-") viewer.step(-1);
  else if (key === "0") viewer.fit();
  else if (key === "1") viewer.zoomTo(1);
  else return mode.key(key);
  return true;
}

/**
 * @param {string} key
 * @param {KeyboardEvent} event
 */
function onShortcut(key, { shiftKey, repeat }) {
  if (repeat && "os".includes(key)) return true;
  if (key === "o") input("picker").click();
  else if (key === "s") mode?.save();
  else if (mode === mend && key === "z") mend.travel(shiftKey ? 1 : -1);
  else if (mode === mend && key === "y") mend.travel(1);
  else return false;
  return true;
}

/** @param {EventTarget | null} target */
const isControl = (target) => target instanceof Element && target.matches("button, input, select");

/**
 * A list that was clicked does not, or holding O after choosing a method would choose another.
 * @param {EventTarget | null} target
 */
const takesLetters = (target) => target instanceof HTMLSelectElement && target !== clicked;

function letGo() {
  viewer.peek(false);
  gestures.holdPan(false);
}

/** @param {FileList | null | undefined} files */
function openFirst(files) {
  if (files?.length) open(files[0]);
  else work.tell("That is not a file. Drop or paste the picture itself.");
}

addEventListener("keydown", (event) => {
  if (!dialog("keys").open && onKey(event)) event.preventDefault();
});
addEventListener("keyup", (event) => ["o", " "].includes(event.key.toLowerCase()) && letGo());
addEventListener("blur", letGo);
addEventListener("pointermove", (event) => (isPointing = event.target === viewer.canvas));
addEventListener("pointerdown", (event) => (clicked = event.target));
addEventListener("focusin", (event) => {
  isPointing &&= event.target === viewer.canvas;
  if (event.target !== clicked) clicked = null;
});
button("peek").onpointerdown = () => viewer.peek(true);
button("peek").onpointerup = button("peek").onpointerleave = letGo;
button("peek").oncontextmenu = (event) => event.preventDefault();
button("show-keys").onclick = () => dialog("keys").showModal();
element("modes").onchange = () => {
  showMode();
  mode?.enter();
};

button("open").onclick = button("choose").onclick = () => input("picker").click();
input("picker").onchange = () => {
  const [file] = input("picker").files ?? [];
  input("picker").value = ""; // so that the same file can be picked again
  if (file) open(file);
};
document.addEventListener("paste", (event) => openFirst(event.clipboardData?.files));
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("receiving");
});
addEventListener("dragleave", () => document.body.classList.remove("receiving"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("receiving");
  openFirst(event.dataTransfer?.files);
});

document.body.classList.add("ready");
if (start.picture) open(start.picture);
