// The choice of the two coordinate systems and of the heights, and the names of their axes.

import { fill, find, html } from "./dom.js";
import { words } from "./language.js";

/** @typedef {import("./api.js").System} System */
/** `at` is its place in the API's order, easting first. `side` marks an angle.
 * @typedef {{at: number, symbol: string, meaning: string, side?: string}} Axis */

const GK = "D48/GK";
const TM = "D96/TM";

/**
 * The axes in the order in which surveyors write them.
 * @param {System} system
 * @param {string} [heightSystem] Given if heights are converted.
 * @returns {Axis[]}
 */
function axesOf({ form, heights }, heightSystem) {
  if (form === "XYZ") return [..."XYZ"].map((symbol, at) => ({ at, symbol, meaning: "" }));
  const height = [];
  if (heights || heightSystem === "ellipsoidal") {
    height.push({ at: 2, symbol: "h", meaning: words.height });
  } else if (heightSystem) {
    height.push({ at: 2, symbol: "H", meaning: words.heightIn(heightSystem) });
  }
  if (form === "lfh") {
    return [
      { at: 1, symbol: "φ", meaning: words.latitude, side: "N" },
      { at: 0, symbol: "λ", meaning: words.longitude, side: "E" },
      ...height,
    ];
  }
  const [east, north] = form === "GK" ? "yx" : "en";
  return [
    { at: 0, symbol: east, meaning: words.easting },
    { at: 1, symbol: north, meaning: words.northing },
    ...height,
  ];
}

export class Systems {
  #from = find("#from", HTMLSelectElement);
  #to = find("#to", HTMLSelectElement);
  #heights = find("#heights", HTMLSelectElement);
  #zeros = find("#zeros", HTMLInputElement);
  /** SOURCE:TARGET, or null if heights stay as they are. @type {string | null} */
  heights = null;

  /**
   * @param {import("./api.js").About} about
   * @param {(reversed: boolean) => void} onChange When the user has changed them.
   */
  constructor(about, onChange) {
    this.all = about.systems;
    this.heightConversions = Object.keys(about.height_conversions);
    this.source = this.target = this.all[0];
    for (const control of [this.#from, this.#to, this.#heights, this.#zeros]) {
      control.addEventListener("change", () => {
        this.heights = this.#heights.value || null;
        this.choose(this.#from.value, this.#to.value);
        onChange(false);
      });
    }
    find("#reverse", HTMLButtonElement).addEventListener("click", () => {
      this.heights &&= this.heights.split(":").reverse().join(":");
      this.choose(this.target.name, this.source.form === "GK" ? GK : this.source.name);
      onChange(true);
    });
  }

  /** If the target cannot be reached from the source, one that can is chosen instead.
   * @type {(from: string, to: string) => void} */
  choose(from, to) {
    // Any other name is a code of D48/GK with 5,000,000 in it, which a hint has offered.
    if (!this.#named(from)) this.all.push({ ...this.all[0], name: from, long_name: from });
    const old = this.source.name;
    this.source = this.#named(from) ?? this.source;
    if (this.source.heights) this.heights = null; // A realisation's heights are ellipsoidal.
    const targets = this.#targets;
    const name = [to, old].find((each) => targets.includes(each)) ?? targets[0];
    this.target = this.#named(name) ?? this.target;
    this.render();
  }

  /** Apply a remedy's options. A system that is null means the other of D48/GK and D96/TM.
   * @param {import("./api.js").Options} options */
  follow({ from, to, heights, convert_zero_heights: zeros }) {
    if (zeros !== undefined) this.#zeros.checked = zeros === "true";
    if (heights !== undefined) this.heights = heights && String(heights);
    const target = to === undefined ? this.target.name : to;
    const source = from === undefined ? this.source.name : (from ?? (target === GK ? TM : GK));
    this.choose(String(source), String(target ?? (source === GK ? TM : GK)));
  }

  /** @returns {import("./api.js").Conversion} */
  get forPoints() {
    const { source, target, heights } = this;
    const zeros = Boolean(heights) && this.#zeros.checked;
    return { from: source.name, to: target.name, heights, convert_zero_heights: zeros };
  }

  /** A source that is named overrides a file's own label, so it is left out where it can be.
   * @returns {import("./api.js").Options} */
  get forFiles() {
    const { from, to, heights, convert_zero_heights: zeros } = this.forPoints;
    const implied = to === GK ? TM : GK;
    return { from: from === implied ? null : from, to, heights, convert_zero_heights: `${zeros}` };
  }

  get sourceAxes() {
    return axesOf(this.source, this.heights?.split(":")[0]);
  }

  /** @param {System} system The target, or the third system. */
  resultAxes(system) {
    return axesOf(system, this.heights?.split(":")[1]);
  }

  /** Heights alone can be converted in D96/TM and in ETRS89, which are then their own targets. */
  get #targets() {
    const { targets, name, form } = this.source;
    return this.heights && form !== "GK" ? [...targets, name] : targets;
  }

  /** Of D48/GK, D96/TM and ETRS89, the one that is at neither end. */
  get third() {
    const other = this.source.targets.find((name) => name !== this.target.name);
    return this.source.heights ? undefined : this.#named(other ?? "");
  }

  render() {
    const targets = this.all.filter(({ name }) => this.#targets.includes(name));
    offer(this.#from, this.all, this.source);
    offer(this.#to, targets, this.target);
    const same = [...this.#to.options].find(({ value }) => value === this.source.name);
    same?.append(` (${words.heightsOnly})`);
    this.#renderHeights();
  }

  #renderHeights() {
    /** @param {string} value */
    const option = (value) => {
      const names = value.split(":").map((name) => words.heightSystems[name] ?? name);
      return html("option", { value }, value ? names.join(" → ") : words.heightsStay);
    };
    fill(this.#heights, ...["", ...this.heightConversions].map(option));
    this.#heights.value = this.heights ?? "";
    find(".heights", HTMLElement).hidden = this.source.heights;
    find(".heights .check", HTMLElement).hidden = !this.heights;
  }

  /** @param {string} name */
  #named(name) {
    return this.all.find((system) => system.name === name);
  }
}

/** @param {System} system */
export const titleOf = (system) => system.long_name.replace("lfh", "φλh");

/** @type {(select: HTMLSelectElement, systems: System[], chosen: System) => void} */
function offer(select, systems, chosen) {
  const options = (/** @type {boolean} */ heights) =>
    systems
      .filter((system) => system.heights === heights)
      .map((system) => html("option", { value: system.name }, titleOf(system)));
  const realisations = options(true);
  const group = html("optgroup", { label: words.realisations }, ...realisations);
  fill(select, ...options(false), realisations.length > 0 && group);
  select.value = chosen.name;
}
