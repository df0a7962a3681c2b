// Puts the page together: the language, the systems, three tabs and the map.

import { noticeOf, readAbout } from "./api.js";
import { showBanner } from "./banner.js";
import { showDetails } from "./details.js";
import { fill, find, html } from "./dom.js";
import { FilesTab } from "./files.js";
import { preferredLanguage, rememberLanguage, speak, words } from "./language.js";
import { ListTab } from "./list.js";
import { ModelMap } from "./map.js";
import { noticeBox } from "./notices.js";
import { PointTab } from "./point.js";
import { Systems } from "./systems.js";

/** @typedef {PointTab | import("./job.js").JobTab} Tab */

export class Page {
  #buttons = ["point", "list", "files"].map((id) => find(`#${id}-tab`, HTMLButtonElement));
  #shown = 0;
  /** Tabs whose result is for other systems than those now chosen. @type {Set<Tab>} */
  #stale = new Set();

  /** @param {import("./api.js").About} about */
  constructor(about) {
    this.about = about;
    this.limits = about.limits;
    this.map = new ModelMap();
    this.map.setModel(about.model);
    this.systems = new Systems(about, (reversed) => {
      if (reversed && !this.#stale.has(point)) point.reverse();
      this.#outdate(null);
      this.#select(this.#shown);
      this.#describeModel();
    });
    this.systems.choose("D48/GK", "D96/TM");
    const list = new ListTab(this);
    const point = new PointTab(this, (text) => {
      this.#select(1);
      list.take(text);
    });
    /** @type {Tab[]} */
    this.tabs = [point, list, new FilesTab(this, () => this.#select(2))];
    for (const [index, node] of this.#buttons.entries()) {
      node.addEventListener("click", () => this.#select(index));
      node.addEventListener("keydown", (event) => {
        const keys = { ArrowRight: index + 1, ArrowLeft: index + 2, Home: 0, End: 2 };
        if (!(event.key in keys)) return;
        event.preventDefault();
        this.#select(Reflect.get(keys, event.key) % 3);
        this.#buttons[this.#shown].focus();
      });
    }
    this.#select(0);
  }

  /** Called when a remedy in this tab has named other systems.
   * @type {(options: import("./api.js").Options, tab: Tab) => void} */
  follow(options, tab) {
    this.systems.follow(options);
    this.#outdate(tab);
    this.#describeModel();
  }

  /** @param {Tab} tab */
  changed(tab) {
    if (tab !== this.tabs[this.#shown]) return;
    tab.render();
    this.map.show(tab.scene);
    showDetails(tab.scene, this.about.model !== null);
  }

  render() {
    this.systems.render();
    this.changed(this.tabs[this.#shown]);
    this.#describeModel();
    fill(find("#version", HTMLElement), `si-transform ${this.about.version} · ${words.notByGurs}`);
  }

  #describeModel() {
    const { model, height_conversions: conversions } = this.about;
    const { heights } = this.systems;
    showBanner(this.about, heights, () => this.#refresh());
    fill(
      find("#model", HTMLElement),
      model && `${(model.newest ? words.newestModel : words.model)(model.name)} `,
      model && html("strong", {}, words.notCadastral),
      heights && ` ${words.grids(conversions[heights].join(", "))}`,
    );
    const map = find("#map", SVGSVGElement);
    map.ariaLabel = `${model ? words.mapLabel : words.bareMapLabel} ${words.mapKeys}`;
  }

  /** The server may have got a model or a grid since the page was opened. */
  async #refresh() {
    this.about = await readAbout();
    this.map.setModel(this.about.model);
    this.#outdate(null);
    this.#select(this.#shown);
    this.#describeModel();
  }

  /** Mark the results of the tabs as out of date. @param {Tab | null} except */
  #outdate(except) {
    for (const tab of this.tabs.filter((each) => each !== except)) {
      this.#stale.add(tab);
      if ("options" in tab) tab.options.values.from = null;
    }
  }

  /** @param {number} index */
  #select(index) {
    this.#shown = index;
    for (const [k, node] of this.#buttons.entries()) {
      node.ariaSelected = String(k === index);
      node.tabIndex = k === index ? 0 : -1;
      find(`#${node.getAttribute("aria-controls")}`, HTMLElement).hidden = k !== index;
    }
    const tab = this.tabs[index];
    // An old result must never stand under the names of the new systems.
    if (this.#stale.delete(tab)) tab.restart();
    else this.changed(tab);
  }
}

/** @type {Page | undefined} */
let page;
const switches = [...document.querySelectorAll("button")].filter((node) => node.lang);

/** @param {string} code */
function switchTo(code) {
  speak(code);
  for (const node of switches) node.ariaPressed = String(node.lang === code);
  page?.render();
}

for (const node of switches) {
  node.addEventListener("click", () => {
    rememberLanguage(node.lang);
    switchTo(node.lang);
  });
}
switchTo(preferredLanguage());
try {
  page = new Page(await readAbout());
  page.render();
} catch (error) {
  fill(find("#banner", HTMLElement), noticeBox(noticeOf(error), true));
}
