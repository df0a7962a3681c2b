// The tab for one point, which is transformed as it is typed.

import { explain, noticeOf } from "./api.js";
import { copyButton } from "./clipboard.js";
import { button, fill, find, html } from "./dom.js";
import { words } from "./language.js";
import { noticeBox } from "./notices.js";
import { degreesMinutesSeconds, fixed, readAngle, readNumber } from "./numbers.js";
import { titleOf } from "./systems.js";

/** @typedef {import("./api.js").PointAnswer} PointAnswer */
/** @typedef {import("./api.js").System} System */
/** @typedef {import("./systems.js").Axis} Axis */

// A half-typed number is always outside, so a warning waits this many milliseconds for more keys.
const PAUSE = 600;
/** @type {Record<string, number[]>} */
const EXAMPLES = {
  GK: [462000, 101000, 298],
  "TM+h": [461629, 101486, 345],
  "UTM+h": [461641, 5099956, 345],
  lfh: [14.504, 46.052, 345],
  XYZ: [4293196, 1110615, 4569511],
};

/** @type {(axis: Axis, value: number) => string} */
const written = (axis, value) => fixed(value, axis.side ? 9 : 3);

export class PointTab {
  #inputs = [...document.querySelectorAll("input")].filter((node) => node.closest(".axes"));
  #result = find("#point .result", HTMLElement);
  #request = 0;
  /** @type {PointAnswer | null} */
  #answer = null;
  /** @type {number[] | null} */
  #inThird = null;
  /** @type {import("./api.js").Notice | null} */
  #failure = null;

  /**
   * @param {import("./main.js").Page} page
   * @param {(text: string) => void} takeList Called with pasted text that has several lines.
   */
  constructor(page, takeList) {
    this.page = page;
    for (const input of this.#inputs) {
      input.addEventListener("input", () => this.update(PAUSE));
      input.addEventListener("paste", (event) => {
        const text = event.clipboardData?.getData("text").trim() ?? "";
        if (text.includes("\n")) takeList(text);
        else if (!this.#spread(text)) return;
        event.preventDefault();
      });
    }
  }

  get scene() {
    return this.#answer;
  }

  get #axes() {
    return this.page.systems.sourceAxes;
  }

  /** After the systems have changed places, the result becomes the input. */
  reverse() {
    if (this.#answer?.point && this.#result.ariaBusy !== "true") this.#enter(this.#answer.point);
  }

  restart() {
    [this.#answer, this.#failure] = [null, null];
    this.update();
    this.page.changed(this);
  }

  /** @param {number} [pause] */
  async update(pause = 0) {
    const request = ++this.#request;
    const { forPoints, third } = this.page.systems;
    const point = this.#read();
    this.#label();
    this.#result.ariaBusy = "true";
    let [answer, other] = /** @type {(PointAnswer | null | undefined)[]} */ ([]);
    let failure = null;
    if (point?.some(Number.isNaN)) {
      failure = { code: "not_a_number", text: "not a number" };
    } else if (point) {
      try {
        [answer, other] = await Promise.all([
          explain(forPoints, point),
          third && explain({ ...forPoints, to: third.name }, point).catch(() => null),
        ]);
      } catch (error) {
        failure = noticeOf(error);
      }
    }
    if (point && pause && (!answer?.point || answer.far_from_slovenia)) {
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
    if (request !== this.#request) return;
    [this.#answer, this.#inThird, this.#failure] = [answer ?? null, other?.point ?? null, failure];
    this.#result.ariaBusy = "false";
    this.page.changed(this);
  }

  render() {
    this.#label();
    const { source, target, third } = this.page.systems;
    const { point, reason, far_from_slovenia: far, zero_height: zero } = this.#answer ?? {};
    for (const [k, axis] of this.#axes.entries()) {
      const text = this.#inputs[k].value;
      this.#inputs[k].ariaInvalid = String(text.trim() !== "" && Number.isNaN(read(axis, text)));
    }
    const example = button(words.example, () => this.#change(EXAMPLES[source.form]), "plain");
    /** @type {(system: System, result: number[], kind: string) => HTMLElement} */
    const box = (system, result, kind) =>
      answerBox(system, this.page.systems.resultAxes(system), result, kind);
    const idle = !this.#answer && !this.#failure;
    fill(
      this.#result,
      idle && html("p", { class: "quiet" }, words.pointHelp, example),
      this.#failure && noticeBox(this.#failure, true),
      reason && this.#outside(reason),
      far && noticeBox({ code: "far_point", text: "far from Slovenia" }, false),
      zero && noticeBox({ code: "zero_height", text: "the height is 0" }, false),
      point && box(target, point, "answer first"),
      point && third && this.#inThird && box(third, this.#inThird, "answer"),
    );
  }

  /** @param {import("./api.js").Notice} reason */
  #outside(reason) {
    const swap = reason.values?.cause === "swapped" && [{ code: "swap_axes", options: {} }];
    return noticeBox({ ...reason, remedies: swap || reason.remedies }, true, (remedy) => {
      const [first, second] = this.#inputs;
      if (swap) [first.value, second.value] = [second.value, first.value];
      else this.page.follow(remedy.options, this);
      this.#result.focus();
      this.update();
    });
  }

  #label() {
    const [axes, { form }] = [this.#axes, this.page.systems.source];
    for (const [k, input] of this.#inputs.entries()) {
      const [name, axis] = [input.previousElementSibling, axes[k]];
      if (!name?.parentElement) continue;
      name.parentElement.hidden = !axis;
      if (!axis) continue;
      fill(name, html("b", {}, axis.symbol), ` ${axis.meaning}`);
      input.placeholder = fixed(EXAMPLES[form][axis.at], axis.side ? 3 : 2);
      input.inputMode = axis.side ? "text" : "decimal";
    }
  }

  /** The typed point, or null until it is complete. Text that is no number becomes NaN. */
  #read() {
    /** @type {number[]} */
    const point = [];
    for (const [k, axis] of this.#axes.entries()) {
      const text = this.#inputs[k].value;
      if (text.trim()) point[axis.at] = read(axis, text);
      else if (axis.symbol !== "h" || this.page.systems.heights) return null;
    }
    return point;
  }

  /** Spread a whole point that was pasted into one field over all the fields.
   * @param {string} text */
  #spread(text) {
    const axes = this.#axes;
    for (const separator of [/\s*[;\t]\s*/, /,\s+/, /\s+/, /,/]) {
      const parts = text.split(separator);
      const whole = parts.slice(0, 2).every((part) => /^\d{5}|^\d\d[.,]\d{3}|°/.test(part));
      if (!whole || parts.length < 2 || parts.length > axes.length) continue;
      if (parts.some((part, k) => Number.isNaN(read(axes[k], part)))) continue;
      for (const [k, input] of this.#inputs.entries()) input.value = parts[k] ?? "";
      this.update();
      return true;
    }
    return false;
  }

  /** @param {number[]} point */
  #enter(point) {
    for (const [k, axis] of this.#axes.entries()) {
      this.#inputs[k].value = axis.at < point.length ? written(axis, point[axis.at]) : "";
    }
  }

  /** @param {number[]} point */
  #change(point) {
    this.#enter(point);
    this.#inputs[0].focus();
    this.update();
  }
}

/** @type {(axis: Axis, text: string) => number} */
const read = (axis, text) => (axis.side ? readAngle(text, axis.side) : readNumber(text));

/** @type {(system: System, all: Axis[], point: number[], kind: string) => HTMLElement} */
function answerBox(system, all, point, kind) {
  const axes = all.filter(({ at }) => at < point.length);
  const texts = axes.map((axis) => written(axis, point[axis.at]));
  const values = axes.map((axis, k) =>
    html(
      "div",
      {},
      html("dt", {}, `${axis.symbol} ${axis.meaning && `· ${axis.meaning}`}`),
      html("dd", {}, axis.side ? `${texts[k]}°` : texts[k]),
      axis.side && html("dd", { class: "quiet" }, degreesMinutesSeconds(point[axis.at])),
    ),
  );
  const head = [html("h2", {}, titleOf(system)), copyButton(texts.join("\t"), "plain")];
  return html(
    "div",
    { class: kind },
    html("div", { class: "row apart" }, ...head),
    html("dl", {}, ...values),
  );
}
