// Below the map: its legend, the shift, and for one point its triangle.

import { figures, fill, find, html } from "./dom.js";
import { words } from "./language.js";
import { fixed, signed } from "./numbers.js";

/** @typedef {import("./api.js").Triangle} Triangle */

/**
 * @param {(import("./map.js").Scene & {sampled?: boolean}) | null} scene
 * @param {boolean} hasModel Without a model, the map has no triangles to explain.
 */
export function showDetails(scene, hasModel) {
  const { moved = [], outside = [], shift = null } = scene?.drawing ?? {};
  const triangle = scene?.triangle;
  const legend = html(
    "p",
    { class: "row legend" },
    moved.length > 0 &&
      html("span", { class: "moved" }, triangle ? words.theArrow : words.counts.transformed),
    outside.length > 0 && html("span", { class: "outside" }, words.outsideOnMap),
    scene?.sampled && html("span", {}, words.sampled),
    hasModel && !triangle && !scene?.sampled && html("span", {}, words.triangles),
  );
  fill(
    find("#details", HTMLElement),
    legend.hasChildNodes() && legend,
    shift && shiftFigures(shift, moved.length === 1),
    triangle && html("div", { class: "tables" }, tiePoints(triangle), parameters(triangle)),
  );
}

/** @type {(shift: import("./api.js").Shift, single: boolean) => HTMLElement} */
function shiftFigures({ east, north, length }, single) {
  const decimals = single || length[1] < 1 ? 3 : 2;
  /** @type {(ends: number[], write: typeof fixed) => string} */
  const range = (ends, write) =>
    `${[...new Set(ends.map((end) => write(end, decimals)))].join(" … ")}\u00a0m`;
  return figures("counts shift", [
    [words.shift, range(length, fixed)],
    [words.shiftEast, range(east, signed)],
    [words.shiftNorth, range(north, signed)],
  ]);
}

/** @type {(caption: string, head: string[], rows: string[][]) => HTMLElement} */
function table(caption, head, rows) {
  const cells = (/** @type {string[]} */ [name, ...values]) => [
    html("th", { scope: "row" }, name),
    ...values.map((value) => html("td", {}, value)),
  ];
  const names = head.map((name) => html("th", { scope: "col" }, name));
  const content = html(
    "table",
    {},
    html("caption", {}, caption),
    html("thead", {}, html("tr", {}, ...names)),
    html("tbody", {}, ...rows.map((row) => html("tr", {}, ...cells(row)))),
  );
  // It scrolls sideways on a very narrow screen, which a keyboard must be able to do too.
  return html("div", { tabindex: 0, role: "group", "aria-label": caption }, content);
}

/** @param {Triangle} triangle */
function tiePoints({ tie_points }) {
  const rows = tie_points.map(({ id, gk, tm }) => [id, ...[...gk, ...tm].map((v) => fixed(v, 3))]);
  return table(words.tiePoints, [words.number, ..."yxen"], rows);
}

/** Enough decimals to give the result again to a hundredth of a millimetre.
 * @param {Triangle} triangle */
function parameters({ direction, parameters: values }) {
  const [east, north, u, v] = direction === "gk2tm" ? "enyx" : "yxen";
  const rows = [0, 1, 2].map((k) => [
    `${"ABC"[k]}, ${"DEF"[k]}`,
    ...[values[k], values[k + 3]].map((value) => fixed(value, k ? 12 : 6)),
  ]);
  const formulas = [`${east} = A + B·${u} + C·${v}`, `${north} = D + E·${u} + F·${v}`];
  return table(words.parameters, [words.symbols, ...formulas], rows);
}
