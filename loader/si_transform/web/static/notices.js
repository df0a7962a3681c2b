// A message from the server, in the page's language where it is known, with its remedies.

import { button, html } from "./dom.js";
import { words } from "./language.js";

/** @typedef {import("./api.js").Notice} Notice */
/** @typedef {import("./api.js").Remedy} Remedy */

// The translation of these is general, so the server's English text is shown too.
const DETAILED = [
  "damaged",
  "too_large",
  "not_understood",
  "no_such_columns",
  "placements_differ",
  "not_a_model",
  "already_set",
];

/** @param {Remedy} remedy */
function labelOf({ code, options }) {
  const values = Object.values(options).flat().filter(Boolean).join("; ");
  return words.remedies[code]?.(options) ?? `${words.tryWith} ${values}`;
}

/**
 * @param {Notice} notice
 * @param {boolean} bad Whether it stopped the work.
 * @param {(remedy: Remedy) => void} [apply]
 */
export function noticeBox(notice, bad, apply) {
  const values = notice.values ?? {};
  const known = words.notices[notice.code]?.(values);
  const english = `${notice.text[0].toUpperCase()}${notice.text.slice(1)}.`;
  const [text, hint = words.causes[values.cause]] = known ?? [english, notice.hint ?? ""];
  const place = values.place ?? values.line;
  const example = known && [values.member, place && words.place(place)].filter(Boolean).join(": ");
  const remedies = apply ? (notice.remedies ?? []) : [];
  const buttons = remedies.map((remedy) => button(labelOf(remedy), () => apply?.(remedy)));
  const original = html("p", { lang: "en", class: "quiet" }, english, ` ${notice.hint ?? ""}`);
  const lang = known ? words.code : "en";
  return html(
    "div",
    { class: bad ? "notice bad" : "notice", "data-code": notice.code },
    html("p", { lang }, html("strong", {}, text), hint && ` ${hint}`),
    known && DETAILED.includes(notice.code) && original,
    example && html("code", {}, example),
    buttons.length > 0 && html("div", { class: "row" }, ...buttons),
  );
}
