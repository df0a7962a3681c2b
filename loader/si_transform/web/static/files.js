// The tab for files, which may be dropped anywhere on the page.

import { downloadAddress } from "./api.js";
import { find, html } from "./dom.js";
import { JobTab } from "./job.js";
import { words } from "./language.js";
import { size } from "./numbers.js";
import { counts, outcomeBox, passedOver } from "./outcomes.js";

/** @param {File} file */
const stemOf = ({ name }) => name.toLowerCase().replace(/\.[^.]*$/, "");

export class FilesTab extends JobTab {
  /**
   * @param {import("./main.js").Page} page
   * @param {() => void} reveal Brings this tab to the front.
   */
  constructor(page, reveal) {
    super(page, "#files");
    const chooser = find("#chooser", HTMLInputElement);
    chooser.addEventListener("change", () => {
      this.#take([...(chooser.files ?? [])]);
      chooser.value = ""; // so that the same file can be chosen again once it is corrected
    });
    const dragging = (/** @type {boolean} */ on) => document.body.classList.toggle("dragging", on);
    addEventListener("dragover", (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      if (!document.body.classList.contains("dragging")) reveal();
      dragging(true);
    });
    addEventListener("dragleave", (event) => event.relatedTarget || dragging(false));
    addEventListener("drop", (event) => {
      dragging(false);
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      reveal();
      if ([...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory)) {
        this.abandon();
        this.files = [];
        this.end(null, { code: "folder", text: "a folder" });
      } else {
        this.#take([...event.dataTransfer.files]);
      }
    });
  }

  /** New files replace the current ones, unless they are missing parts such as a .dbf.
   * @param {File[]} files */
  #take(files) {
    if (!files.length) return;
    const joins = (/** @type {File} */ file) =>
      this.files.some((old) => stemOf(old) === stemOf(file)) &&
      this.files.every((old) => old.name !== file.name);
    const outcomes = this.finished?.result.files ?? [];
    const lacking = outcomes.some(({ problems, cautions }) => problems.length + cautions.length);
    const parts = lacking || files.every(({ name }) => /\.(prj|cpg|shx|dbf)$/i.test(name));
    this.files = parts && files.every(joins) ? [...this.files, ...files] : files;
    this.options.reset();
    this.restart();
  }

  /** @type {(kind: import("./api.js").Download["kind"], text: string, look: string) => HTMLElement | null} */
  #link(kind, text, look) {
    const downloads = this.finished?.result.downloads ?? [];
    const number = downloads.findIndex((download) => download.kind === kind);
    if (!this.finished || number < 0) return null;
    const href = downloadAddress(this.finished.id, number);
    return html("a", { class: look, href, download: "", title: downloads[number].name }, text);
  }

  content() {
    if (!this.finished) return [];
    const { result } = this.finished;
    const [all] = result.downloads;
    const downloads = all && [
      html(
        "div",
        { class: "row" },
        this.#link("all", `${words.downloadAll} (ZIP, ${size(all.bytes)})`, "button main"),
        this.#link("result", words.downloadResult, "button"),
      ),
      html(
        "div",
        { class: "row apart actions" },
        counts(result.files),
        this.options.field("decimals"),
      ),
    ];
    // What needs attention comes first, and before the download.
    const files = [...result.files].sort((a, b) => +(a.status === "done") - +(b.status === "done"));
    const boxes = files.map((file) => outcomeBox(file, this.apply));
    return [...boxes.slice(0, 3), passedOver(result), ...(downloads ?? []), ...boxes.slice(3)];
  }
}
