// What the tabs for a list and for files share: sending a job, following it, and its result.

import { deleteJob, noticeOf, Refused, readJob, startJob } from "./api.js";
import { button, fill, find, html } from "./dom.js";
import { words } from "./language.js";
import { noticeBox } from "./notices.js";
import { OptionFields } from "./options.js";

/** @typedef {import("./api.js").JobResult} JobResult */
/** @typedef {import("./dom.js").Child} Child */

const PROGRESS_DELAY = 300; // ms of work before its progress is shown

export class JobTab {
  /** @type {File[]} */
  files = [];
  /** @type {{id: string, result: JobResult} | null} */
  finished = null;
  /** @type {import("./api.js").Notice | null} */
  #failure = null;
  #current = new AbortController();

  /**
   * @param {import("./main.js").Page} page
   * @param {string} panel
   */
  constructor(page, panel) {
    this.page = page;
    this.node = find(`${panel} .result`, HTMLElement);
    this.progress = find(`${panel} .progress`, HTMLElement);
    this.options = new OptionFields(find(`${panel} .options`, HTMLElement), () => this.update());
    addEventListener("pagehide", () => this.#current.abort());
    addEventListener("pageshow", (event) => event.persisted && this.update());
  }

  get scene() {
    if (!this.finished) return null;
    const { drawing, files } = this.finished.result;
    const moved = files.reduce((sum, file) => sum + file.transformed, 0);
    return { drawing, sampled: moved > drawing.moved.length };
  }

  /** Stops the current job, and has the server delete its files. */
  abandon() {
    this.#current.abort();
    this.#current = new AbortController();
    this.node.ariaBusy = "true";
    this.progress.hidden = true;
    return this.#current.signal;
  }

  restart() {
    this.end(null, null);
    this.update();
  }

  async update() {
    const signal = this.abandon();
    let [finished, failure] = [this.finished, this.#failure];
    try {
      [finished, failure] = [this.files.length ? await this.#run(signal) : null, null];
    } catch (error) {
      [finished, failure] = [null, noticeOf(error)];
    }
    if (!signal.aborted) this.end(finished, failure);
  }

  /** @type {(finished: JobTab["finished"], failure: import("./api.js").Notice | null) => void} */
  end(finished, failure) {
    [this.finished, this.#failure] = [finished, failure];
    if (finished) this.options.offerFor(finished.result);
    if (this.progress.contains(document.activeElement)) this.node.focus();
    this.progress.hidden = true;
    this.node.ariaBusy = "false";
    this.page.changed(this);
  }

  /** @param {AbortSignal} signal */
  async #run(signal) {
    const { upload_bytes: limit, result_seconds: kept } = this.page.limits;
    // A browser that is refused while it still sends shows no reason, so the page checks first.
    if (this.files.reduce((sum, file) => sum + file.size, 0) > limit) {
      const values = { limit: limit / 2 ** 20, unit: "MB" };
      throw new Refused({ code: "over_limit", text: "too large", values });
    }
    const show = this.#progressBar(signal);
    const options = { ...this.options.values, ...this.page.systems.forFiles };
    options.from ??= this.options.values.from?.toString() ?? null;
    let job = await startJob(this.files, options, (part) => show(words.sending, part), signal);
    const { id } = job;
    if (signal.aborted) deleteJob(id);
    signal.addEventListener("abort", () => deleteJob(id));
    while (!job.result && !job.error && !signal.aborted) {
      show(job.state === "waiting" ? words.waiting : words.working, job.progress);
      job = await readJob(id);
    }
    if (!job.result) throw new Refused(job.error ?? { code: "stopped", text: "stopped" });
    await this.receive(id, job.result, signal);
    // The links are taken away a little before the server deletes the result.
    const expiry = setTimeout(() => this.#stop("expired"), kept * 980);
    signal.addEventListener("abort", () => clearTimeout(expiry));
    return { id, result: job.result };
  }

  /** @param {string} code */
  #stop(code) {
    this.abandon();
    this.end(null, { code, text: code, remedies: [{ code: "again", options: {} }] });
  }

  /** @param {AbortSignal} signal */
  #progressBar(signal) {
    const text = html("span", { id: `${this.progress.parentElement?.id}-stage`, class: "quiet" });
    const bar = html("progress", { max: 1, "aria-labelledby": text.id });
    const cancel = button(words.cancel, () => this.#stop("stopped"), "plain");
    fill(this.progress, html("div", { class: "row apart" }, text, cancel), bar);
    /** @type {(stage: string, fraction: number) => void} */
    const show = (stage, fraction) => {
      text.textContent = fraction ? `${stage} ${Math.floor(100 * fraction)} %` : stage;
      if (fraction) bar.value = fraction;
      else bar.removeAttribute("value");
    };
    show(words.sending, 0);
    setTimeout(() => {
      if (!signal.aborted && this.node.ariaBusy === "true") this.progress.hidden = false;
    }, PROGRESS_DELAY);
    return show;
  }

  /** @param {import("./api.js").Remedy} remedy */
  apply = ({ options }) => {
    if (Object.keys(this.page.systems.forFiles).some((name) => name in options))
      this.page.follow(options, this);
    Object.assign(this.options.values, options);
    this.node.focus();
    this.update();
  };

  render() {
    const focused = document.activeElement;
    const name = this.node.parentElement?.contains(focused) && focused?.getAttribute("name");
    this.options.render();
    const cautions = this.finished?.result.cautions ?? [];
    fill(
      this.node,
      this.#failure && noticeBox(this.#failure, true, this.apply),
      ...cautions.map((notice) => noticeBox(notice, false, this.apply)),
      ...this.content(),
    );
    // The option that had the focus has just been replaced by a new element.
    const again = name && this.node.parentElement?.querySelector(`[name=${name}]`);
    if (again instanceof HTMLElement) again.focus();
  }

  /** What else a tab needs from the server before it shows a result.
   * @type {(id: string, result: JobResult, signal: AbortSignal) => Promise<void>} */
  async receive(_id, _result, _signal) {}

  /** @returns {Child[]} */
  content() {
    return [];
  }
}
