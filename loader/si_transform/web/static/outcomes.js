// What became of each file of a job.

import { figures, html } from "./dom.js";
import { words } from "./language.js";
import { noticeBox } from "./notices.js";
import { count, fixed } from "./numbers.js";

/** @typedef {import("./api.js").Outcome} Outcome */
/** @typedef {(remedy: import("./api.js").Remedy) => void} Apply */

/** @type {(files: Outcome[]) => HTMLElement | false} */
export function counts(files) {
  const keys = /** @type {const} */ (["transformed", "outside", "unreadable_lines", "other_lines"]);
  /** @type {[string, string][]} */
  const pairs = keys.flatMap((key) => {
    const sum = files.reduce((before, file) => before + file[key], 0);
    return sum ? [[words.counts[key], count(sum)]] : [];
  });
  return pairs.length > 0 && figures("counts", pairs);
}

/** @type {(file: Outcome, apply: Apply) => HTMLElement[]} */
export function noticesOf({ problems, cautions, status }, apply) {
  // Columns that were left have a notice of their own, and need not be counted in another.
  const columns = problems.flatMap(({ values }) => values?.columns ?? []);
  const repeats = (/** @type {import("./api.js").Notice} */ { code, values = {} }) =>
    code === "not_transformed" &&
    Object.keys(values).every((kind) => columns.some((name) => kind.includes(name)));
  return [
    ...problems.filter((n) => !repeats(n)).map((n) => noticeBox(n, status === "failed", apply)),
    ...cautions.map((notice) => noticeBox(notice, false, apply)),
  ];
}

/** @type {(file: Outcome) => HTMLElement | false} */
export const reportOf = ({ report }) =>
  report !== null &&
  html("details", {}, html("summary", {}, words.report), html("pre", { lang: "en" }, report));

/** @type {(file: Outcome, apply: Apply) => HTMLElement} */
export function outcomeBox(file, apply) {
  const status = html("span", { class: `status ${file.status}` }, words.statuses[file.status]);
  const residual = file.figures.largest_residuals?.[file.figures.fit];
  return html(
    "div",
    { class: "outcome" },
    html("div", { class: "row apart" }, html("h2", {}, file.name), status),
    ...noticesOf(file, apply),
    residual !== undefined &&
      html("p", { class: "quiet" }, `${words.residual}: ${fixed(residual, 3)} m`),
    reportOf(file),
  );
}

/** The files that were not tried. A shapefile's parts do not count, as they went with it.
 * @type {(result: import("./api.js").JobResult) => HTMLElement | false} */
export function passedOver({ passed_over }) {
  const names = passed_over.filter(({ reason }) => reason !== "companion").map(({ name }) => name);
  const notice = { code: "passed_over", text: "passed over", values: { names } };
  return names.length > 0 && noticeBox(notice, false);
}
