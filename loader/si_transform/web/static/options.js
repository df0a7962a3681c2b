// The options of a list or of files. Each is shown only when a result calls for it.

import { button, fill, html } from "./dom.js";
import { words } from "./language.js";

/** @typedef {import("./api.js").JobResult} JobResult */
/** @typedef {keyof typeof words.options} Name */

/** @type {Partial<Record<Name, string[]>>} */
const CHOICES = {
  decimals: ["", ..."0123456789", "full"],
  separator: ["", ";", ",", "\t", " ", "|"],
  fit: ["", "shift", "affine"],
  format: ["", "csv", "txt", "xyz", "gen", "dat", "crd", "geojson", "dxf"],
};
/** @type {Partial<Record<Name, string>>} */
const EXAMPLES = { columns: "2,3; 4,5", positions: "11-19,20-28", size: "2250x3000" };
const MANY = ["columns", "wkt", "positions"];
/** The options that can help, by the code of the notice.
 * @type {Record<string, Name[]>} */
const CALLED_FOR = {
  axes_swapped: ["columns"],
  other_columns: ["columns"],
  no_height: ["columns"],
  no_heights: ["columns"],
  height_column_unclear: ["columns"],
  northing_like_height: ["columns"],
  no_coordinates: ["columns", "separator"],
  unreadable_line: ["columns", "separator"],
  commas_twice: ["separator"],
  separator_unclear: ["separator"],
  unknown_format: ["format"],
  positions_needed: ["positions"],
  positions_inferred: ["positions"],
  size_needed: ["size"],
  not_understood: ["columns", "format"],
  columns_inferred: ["columns"],
};

export class OptionFields {
  /** @type {import("./api.js").Options} */
  values = {};
  /** @type {Set<string>} */
  #offered = new Set();
  #several = false;

  /**
   * @param {HTMLElement} node
   * @param {() => void} onChange
   */
  constructor(node, onChange) {
    this.node = node;
    this.onChange = onChange;
  }

  /** Clear the options for new data. The number of decimals is a preference, so it stays. */
  reset() {
    this.values = { decimals: this.values.decimals ?? null };
    this.#offered.clear();
  }

  /** @param {JobResult} result */
  offerFor({ files }) {
    const notices = files.flatMap((file) => [...file.problems, ...file.cautions]);
    this.#several = files.length > 1;
    const unaided = notices.filter((notice) => !notice.remedies?.length);
    this.#offered = new Set(unaided.flatMap(({ code }) => CALLED_FOR[code] ?? []));
    if (files.some((file) => "fit" in file.figures)) this.#offered.add("fit");
  }

  render() {
    const names = /** @type {Name[]} */ (Object.keys(words.options));
    const given = names.filter((name) => name !== "decimals" && this.values[name]?.length);
    const shown = names.filter((name) => given.includes(name) || this.#offered.has(name));
    const clear = () => {
      this.reset();
      this.onChange();
    };
    const any = given.length > 0 || Boolean(this.values.from);
    fill(
      this.node,
      ...shown.map((name) => this.field(name)),
      this.#several && any && html("p", { class: "row quiet" }, words.forAllFiles),
      any && html("div", { class: "row" }, button(words.clearOptions, clear, "plain")),
    );
  }

  /** @param {Name} name */
  field(name) {
    const value = [this.values[name] ?? []].flat().join("; ");
    const choices = CHOICES[name] && new Set([...CHOICES[name], value]);
    /** @param {string} choice */
    const option = (choice) =>
      html(
        "option",
        { value: choice },
        words.choices[choice ? `${name} ${choice}` : name] ?? choice,
      );
    const control = choices
      ? html("select", { name }, ...[...choices].map(option))
      : html("input", { name, placeholder: EXAMPLES[name] ?? "", autocomplete: "off" });
    control.value = value;
    control.addEventListener("change", () => {
      const parts = control.value.split(";").map((part) => part.trim());
      this.values[name] = (MANY.includes(name) ? parts : [control.value]).filter(Boolean);
      this.onChange();
    });
    return html("label", { class: name }, html("span", {}, words.options[name]), control);
  }
}
