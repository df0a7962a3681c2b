// The tab for a pasted list. The server reads it as it would a text file.

import { readDownload } from "./api.js";
import { copyButton } from "./clipboard.js";
import { button, find, html } from "./dom.js";
import { JobTab } from "./job.js";
import { words } from "./language.js";
import { counts, noticesOf, reportOf } from "./outcomes.js";
import { titleOf } from "./systems.js";

const PAUSE = 300; // ms after the last key
const EXAMPLE = [
  ["1", "462000.00", "101000.00", "298.00"],
  ["2", "550000.00", "157000.00", "275.00"],
  ["3", "401000.00", "46000.00", "3.00"],
];
const DECIMAL_POINT = /(?<=\d)\.(?=\d)/g;
const COMMA_BETWEEN_NUMBERS = /\d"?\s*,\s*"?-?\d/;

/**
 * The server keeps a list's own decimal mark, and uses a point if the list has none. In that case
 * every decimal point in the result is the server's, and gives way to the language's mark, unless
 * the list uses commas to separate its numbers.
 * @type {(result: string, list: string) => string}
 */
const withOwnMark = (result, list) =>
  list.match(DECIMAL_POINT) || COMMA_BETWEEN_NUMBERS.test(list)
    ? result
    : result.replace(DECIMAL_POINT, words.decimalMark);

export class ListTab extends JobTab {
  #field = find("#list-text", HTMLTextAreaElement);
  #list = "";
  #result = "";
  #address = "";
  #name = "";

  /** @param {import("./main.js").Page} page */
  constructor(page) {
    super(page, "#list");
    this.#field.addEventListener("input", () => {
      const signal = this.abandon();
      setTimeout(() => signal.aborted || this.update(), PAUSE);
    });
    // Options that served one list may be wrong for the next.
    this.#field.addEventListener("paste", () => this.options.reset());
  }

  /** @param {string} text */
  take(text) {
    this.#field.value = text;
    this.#field.focus();
    this.options.reset();
    this.update();
  }

  update() {
    const text = this.#field.value;
    // With no suffix, the content decides whether the lines begin with a name.
    this.files = text.trim() ? [new File([text], words.listName)] : [];
    if (!this.files.length) this.options.reset();
    return super.update();
  }

  /** @type {JobTab["receive"]} */
  async receive(id, { downloads, files }, signal) {
    if (files[0].problems.some(({ code }) => code === "unknown_format")) {
      // The user says that it is a list. Read as one, it gives a result or a useful hint.
      this.files = [new File(this.files, `${words.listName}.txt`)];
      super.update();
      return;
    }
    const list = (await this.files[0]?.text()) ?? "";
    const number = downloads.findIndex(({ kind }) => kind === "result");
    const text = number < 0 ? "" : await readDownload(id, number);
    if (signal.aborted) return;
    [this.#list, this.#result] = [list, text];
    this.#name = `${downloads[number]?.name.replace(/\.txt$/, "")}.txt`;
  }

  content() {
    const { source, target, sourceAxes, heights } = this.page.systems;
    const file = this.finished?.result.files[0];
    const order = sourceAxes
      .sort((one, other) => one.at - other.at)
      .map(({ symbol }) => symbol)
      .join(" ");
    if (!file) {
      const example = EXAMPLE.map((row) => row.slice(0, heights ? 4 : 3).join(" "))
        .join("\n")
        .replaceAll(".", words.decimalMark);
      const offer =
        source.name === "D48/GK" && button(words.example, () => this.take(example), "plain");
      return [!this.files.length && html("p", { class: "quiet" }, words.listHelp(order), offer)];
    }
    const text = withOwnMark(this.#result, this.#list);
    URL.revokeObjectURL(this.#address);
    this.#address = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
    const rows = Math.min(text.split("\n").length + 1, 8);
    const field = html("textarea", { id: "list-result", readonly: "", wrap: "off", rows }, text);
    const save = { class: "button", href: this.#address, download: this.#name };
    const actions = [copyButton(text), html("a", save, words.download)];
    const result = [
      html("label", {}, html("span", {}, html("b", {}, titleOf(target))), field),
      html(
        "div",
        { class: "row apart actions" },
        html("div", { class: "row" }, ...actions),
        this.options.field("decimals"),
      ),
      counts([file]),
    ];
    return [...noticesOf(file, this.apply), ...(text ? result : []), reportOf(file)];
  }
}
