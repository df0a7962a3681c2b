// The warnings above the page: a model or a height grid is missing, or is not the official one.

import { loadModel, noticeOf } from "./api.js";
import { button, fill, find, html } from "./dom.js";
import { words } from "./language.js";
import { noticeBox } from "./notices.js";

/** @typedef {import("./api.js").About} About */

const GET_MODEL = "si-transform model load --download --no-database";
const GET_GRIDS = "si-transform model load --download --heights --no-database";

/**
 * @param {About} about
 * @param {string | null} heights The conversion of heights that is chosen.
 * @param {() => Promise<void>} refresh Asks the server again what it has.
 */
export function showBanner(about, heights, refresh) {
  const { model } = about;
  const grids = (about.height_conversions[heights ?? ""] ?? []).map((name) => ({
    name,
    found: about.height_grids.find((grid) => grid.name === name),
  }));
  const names = grids.filter(({ found }) => !found).map(({ name }) => name);
  /** @type {(code: string, command: string, files: string) => HTMLElement} */
  const missing = (code, command, files) => {
    const box = noticeBox({ code, text: code, values: { name: names.join(", ") } }, true);
    box.append(...waysToGet(command, about.can_load && files, refresh));
    return box;
  };
  /** @type {(code: string, bad: boolean) => HTMLElement} */
  const warning = (code, bad) => noticeBox({ code, text: code }, bad);
  fill(
    find("#banner", HTMLElement),
    !model && missing("no_model", GET_MODEL, words.modelFiles),
    model && !model.official && warning("unofficial_model", true),
    model?.official && !model.newest && warning("older_model", false),
    names.length > 0 && missing("no_height_grid", GET_GRIDS, words.gridFiles),
    grids.some(({ found }) => found && !found.official) && warning("unofficial_grid", true),
  );
}

/**
 * @param {string} command
 * @param {string | false} files Which files to choose, or false if the server takes none.
 * @param {() => Promise<void>} refresh
 */
function waysToGet(command, files, refresh) {
  const failure = html("div", { "aria-live": "polite" });
  /** @param {() => Promise<unknown>} step */
  const attempt = async (step) => {
    try {
      await step();
    } catch (error) {
      fill(failure, noticeBox(noticeOf(error), true));
    }
  };
  const chooser = html("input", { type: "file", multiple: "", hidden: "" });
  chooser.addEventListener("change", () => {
    const chosen = [...(chooser.files ?? [])];
    chooser.value = "";
    if (chosen.length) attempt(() => loadModel(chosen).then(refresh));
  });
  const choose = button(words.chooseFile, () => chooser.click());
  const again = button(words.remedies.again({}), () => attempt(refresh));
  return [
    html("p", {}, words.runCommand),
    html("code", {}, command),
    ...(files ? [html("p", {}, files)] : []),
    html("div", { class: "row" }, again, files && choose, chooser),
    failure,
  ];
}
