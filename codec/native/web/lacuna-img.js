// The one script tag: makes `<img src="photo.lac">` work.
//
// The picture is shown through the image's `srcset`, which outranks `src`. So `src` stays as the
// page wrote it, and the browser itself lays the picture out and fires `load`. This is a classic
// script, since a module would run only after the browser had reported the first images as broken.

(() => {
  const MARK = "#lacuna"; // ends our URLs, to tell them from a `srcset` of the page's own
  const ATTRIBUTES = ["src", "srcset", "data-lacuna"];
  const INSTALLED = Symbol.for("lacuna-img");
  if (INSTALLED in window) return;
  Object.defineProperty(window, INSTALLED, {});

  const script = document.currentScript;
  const drawing = "./img/drawing.js";
  const drawingUrl = script instanceof HTMLScriptElement ? new URL(drawing, script.src) : drawing;

  /** @typedef {{url: string, isPicture: boolean}} Shown A blob that an image holds. */

  /** @type {WeakMap<HTMLImageElement, ImageRequest>} */
  const requests = new WeakMap();
  /** @type {FinalizationRegistry<Shown>} */
  const collected = new FinalizationRegistry(({ url }) => URL.revokeObjectURL(url));

  /** One file in one image. Until it is settled, the page is told that the image is loading. */
  class ImageRequest {
    isSettled = false;
    hasFailed = false;
    #finalSource = "";
    #cancellation = new AbortController();
    #events = new EventTarget();

    /**
     * @param {HTMLImageElement} image
     * @param {Shown} [shown] from its last request. As in any image, an old picture stays a while.
     */
    constructor(image, shown) {
      /** @type {HTMLImageElement} */
      this.image = image;
      this.url = image.src;
      this.shown = shown ?? { url: "", isPicture: false };
      if (!shown) collected.register(image, this.shown);
      const decode = () => this.#next("settled").then(() => this.#decodeSettled());
      Object.defineProperties(image, {
        complete: { value: false, configurable: true },
        decode: { value: decode, configurable: true },
      });
      const blank = '<svg xmlns="http://www.w3.org/2000/svg" width="0" height="0"/>';
      this.#show(new Blob([blank], { type: "image/svg+xml" }), false);
      this.#draw().catch((error) => this.#fail(error));
    }

    cancel() {
      this.#cancellation.abort();
      this.#settle();
    }

    /** Gives the image back to the browser. */
    release() {
      this.cancel();
      URL.revokeObjectURL(this.shown.url);
      this.shown.isPicture = false;
      if (this.image.srcset.endsWith(MARK)) this.image.removeAttribute("srcset");
    }

    /**
     * Hides the events of stand-ins, and the browser's own failure to read the file.
     * @param {Event} event
     */
    filter(event) {
      const source = this.image.currentSrc;
      const isStandIn = source !== this.#finalSource && source.endsWith(MARK);
      if (isStandIn && source === this.image.srcset && event.type === "error") {
        this.#fail(new Error("the page's Content-Security-Policy must allow blob: images"));
      }
      if (isStandIn || source === this.url || !source) {
        event.stopImmediatePropagation();
        this.#events.dispatchEvent(new Event("shown"));
      } else {
        this.#settle();
      }
    }

    async #draw() {
      const { image } = this;
      const { signal } = this.#cancellation;
      // The browser shows a lazy image's stand-in only once it is near the viewport.
      if (image.loading === "lazy") await this.#next("shown");
      /** @type {typeof import("./img/drawing.js")} */
      const { draw } = await import(String(drawingUrl));
      const options = /** @type {RequestInit} */ ({
        signal,
        credentials: image.crossOrigin === "use-credentials" ? "include" : "same-origin",
        referrerPolicy: image.referrerPolicy,
        priority: image.fetchPriority,
      });
      this.#show(await draw(this.url, options, this.#show.bind(this)), true);
      this.#finalSource = image.srcset;
    }

    /**
     * @param {Blob} blob
     * @param {boolean} isPicture false if it only takes up room
     */
    #show(blob, isPicture) {
      const keepsOld = this.shown.isPicture && !isPicture && this.image.srcset;
      if (keepsOld || this.#cancellation.signal.aborted) return;
      URL.revokeObjectURL(this.shown.url);
      Object.assign(this.shown, { url: URL.createObjectURL(blob), isPicture });
      this.image.srcset = this.shown.url + MARK;
    }

    /**
     * Leaves the file to the browser, which fires `error`, unless it is of a kind that it reads.
     * @param {Error} error
     */
    #fail(error) {
      if (this.#cancellation.signal.aborted) return;
      console.error(`${this.url}: ${error.message}`);
      this.hasFailed = true;
      this.release();
    }

    #settle() {
      if (this.isSettled) return;
      this.isSettled = true;
      Reflect.deleteProperty(this.image, "complete");
      Reflect.deleteProperty(this.image, "decode");
      this.#events.dispatchEvent(new Event("settled"));
    }

    #decodeSettled() {
      if (this.image.src === this.url) return this.image.decode();
      throw new DOMException("The image's source has changed.", "EncodingError");
    }

    /** @param {"shown" | "settled"} type */
    #next(type) {
      return new Promise((resolve) => this.#events.addEventListener(type, resolve, { once: true }));
    }
  }

  /**
   * Starts or ends an image's request, to suit its attributes as they are now.
   * @param {HTMLImageElement} image
   */
  function update(image) {
    const isOurSet = image.srcset.endsWith(MARK);
    const isNamed = /^[^?#]*\.lac(?:[?#]|$)/i.test(image.src);
    const isMarked = image.hasAttribute("data-lacuna") && Boolean(image.getAttribute("src"));
    const isWanted = (isNamed || isMarked) && (isOurSet || !image.srcset);
    const request = requests.get(image);
    if (isWanted && request?.url === image.src && (isOurSet || request.hasFailed)) return;
    if (isWanted) {
      request?.cancel();
      listen(image); // the document hears nothing from an image that is not in it
      requests.set(image, new ImageRequest(image, request?.shown));
    } else {
      request?.release();
      requests.delete(image);
    }
  }

  /** @param {Event} event */
  function filter(event) {
    if (!(event.target instanceof HTMLImageElement)) return;
    const request = requests.get(event.target);
    if (request && !request.isSettled) request.filter(event);
  }

  /** @param {EventTarget} target */
  function listen(target) {
    for (const type of ["load", "error"]) target.addEventListener(type, filter, { capture: true });
  }

  /** @param {Node} node */
  function scan(node) {
    if (!(node instanceof Element || node instanceof Document || node instanceof ShadowRoot))
      return;
    for (const element of [node, ...node.querySelectorAll("*")]) {
      if (element instanceof HTMLImageElement) update(element);
      else if (element instanceof Element && element.shadowRoot) watch(element.shadowRoot);
    }
  }

  /** @param {Document | ShadowRoot} root */
  function watch(root) {
    listen(root);
    observer.observe(root, { subtree: true, childList: true, attributeFilter: ATTRIBUTES });
    scan(root);
  }

  const observer = new MutationObserver((changes) => {
    for (const { target, addedNodes } of changes) {
      if (target instanceof HTMLImageElement) update(target);
      addedNodes.forEach(scan);
    }
  });

  // No observer sees an image that is outside the document, as after `new Image()`.
  const source = Object.getOwnPropertyDescriptor(HTMLImageElement.prototype, "src");
  Object.defineProperty(HTMLImageElement.prototype, "src", {
    ...source,
    set(url) {
      source?.set?.call(this, url);
      if (requests.get(this)?.hasFailed) requests.delete(this); // to set it again is to try again
      update(this);
    },
  });

  // Nor does one see into a shadow tree.
  const { attachShadow } = Element.prototype;
  Element.prototype.attachShadow = function (options) {
    const root = attachShadow.call(this, options);
    watch(root);
    return root;
  };

  listen(window);
  watch(document);
})();
