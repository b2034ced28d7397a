// Finding the page's elements, and putting text into them. Nothing is ever parsed as HTML.

/**
 * @template {HTMLElement} T
 * @param {new () => T} kind
 * @returns {(id: string) => T}
 */
const finder = (kind) => (id) => {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return found;
};

export const element = finder(HTMLElement);
export const button = finder(HTMLButtonElement);
export const input = finder(HTMLInputElement);
export const select = finder(HTMLSelectElement);
export const canvas = finder(HTMLCanvasElement);
export const dialog = finder(HTMLDialogElement);

/** @param {string} id of a group of radio buttons */
export function chosen(id) {
  return element(id).querySelector("input:checked")?.getAttribute("value") ?? "";
}

/**
 * @param {string} id of a group of radio buttons
 * @param {string} value
 */
export function choose(id, value) {
  for (const radio of element(id).querySelectorAll("input")) radio.checked = radio.value === value;
}

/**
 * @param {string} tag
 * @param {...(string | Node)} contents
 */
export function make(tag, ...contents) {
  const made = document.createElement(tag);
  made.append(...contents);
  return made;
}

/**
 * @param {string} id of a list
 * @param {string[]} notes
 */
export function showNotes(id, notes) {
  const lines = new Set(notes.map((note) => note[0].toUpperCase() + note.slice(1)));
  element(id).replaceChildren(...[...lines].map((line) => make("li", line)));
}

/** @param {number} number */
export const grouped = (number) => number.toLocaleString("en");

/**
 * @param {Blob} content
 * @param {string} name
 */
export function download(content, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** The equivalent command, with its button to copy it. */
export class CommandLine {
  /** @param {string} mode */
  constructor(mode) {
    this.code = element(`${mode}-command`);
    this.copy = button(`copy-${mode}`);
    this.copy.onclick = async () => {
      await navigator.clipboard.writeText(this.code.textContent);
      this.copy.textContent = "Copied";
      setTimeout(() => (this.copy.textContent = "Copy"), 1500);
    };
  }

  /** @param {string} line */
  show(line) {
    // Each word, or flag and value, in a box, so that no line breaks at a hyphen.
    const words = line
      ? line.split(/(?<! --\S+) /).flatMap((word) => [" ", make("span", word)])
      : [];
    this.code.replaceChildren(...words.slice(1));
    this.code.classList.remove("stale");
    this.copy.disabled = !line;
  }

  expire() {
    this.code.classList.add("stale");
    this.copy.disabled = true;
  }
}
