// The model's triangles with the data on them, in SVG. Places are metres on the national grid.

import { fill, find, svg } from "./dom.js";
import { count } from "./numbers.js";

/** @typedef {number[]} Place */
/** @typedef {(place: Place) => Place} Projection */
/** @typedef {{drawing: import("./api.js").Drawing, triangle?: import("./api.js").Triangle | null}} Scene */

const SLOVENIA = [
  [372e3, 28e3],
  [626e3, 196e3],
];
/** @type {[string, number, number][]} */
const TOWNS = [
  ["Koper", 401e3, 46e3],
  ["Nova Gorica", 395e3, 91e3],
  ["Bovec", 389e3, 133e3],
  ["Postojna", 439e3, 70e3],
  ["Kranj", 450e3, 122e3],
  ["Ljubljana", 462e3, 101e3],
  ["Novo mesto", 513e3, 73e3],
  ["Celje", 520e3, 121e3],
  ["Maribor", 550e3, 157e3],
  ["Murska Sobota", 589e3, 169e3],
];
// Over Slovenia the model's triangles have sides of 6.8 km, and beyond it they are longer. Shading
// the short ones gives the country's shape without any data of its border.
const LONGEST_SIDE_IN_SLOVENIA = 7200;
const NARROWEST = 8000; // metres in view at first, so that some triangles show
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @type {(places: Place[]) => string} */
const line = (places) => `M${places.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

/** @type {(kind: string, d: string) => SVGElement} */
const path = (kind, d) => svg("path", { class: kind, d });

/** @type {(kind: string, places: Place[], width: number) => SVGElement} */
const dots = (kind, places, width) =>
  svg("path", {
    class: kind,
    "stroke-width": width,
    d: places.map((place) => `${line([place])}h0`).join(""),
  });

/** @type {(triangles: Place[][], project: Projection) => string} */
const shapes = (triangles, project) =>
  triangles.map((corners) => `${line(corners.map(project))}Z`).join("");

/** @type {(text: string, place: Place, kind?: string) => SVGElement} */
const label = (text, [x, y], kind = "") =>
  svg("text", { x, y, class: kind, "text-anchor": "middle" }, text);

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class ModelMap {
  #node = find("#map", SVGSVGElement);
  /** @type {Scene | null} */
  #scene = null;
  /** @type {Place[][]} */
  #triangles = [];
  /** @type {Place[][]} */
  #land = [];
  #centre = [0, 0];
  #scale = 1; // pixels to the metre
  #moved = false; // Once the user has moved the map, it is not fitted to the data again.

  constructor() {
    new ResizeObserver(() => (this.#moved ? this.#draw() : this.#fit())).observe(this.#node);
    find("#zoom-in", HTMLButtonElement).addEventListener("click", () => this.#move(0, 0, 2));
    find("#zoom-out", HTMLButtonElement).addEventListener("click", () => this.#move(0, 0, 0.5));
    find("#zoom-fit", HTMLButtonElement).addEventListener("click", () => this.#fit());
    this.#node.addEventListener("pointerdown", (event) => this.#drag(event));
    this.#node.addEventListener("keydown", (event) => {
      const step = Reflect.get(ARROWS, event.key);
      if (!step) return;
      event.preventDefault();
      this.#move(60 * step[0], 60 * step[1], 1);
    });
  }

  /** @param {import("./api.js").Model | null} model */
  setModel(model) {
    this.#triangles = model?.triangles.map((row) => row.map((k) => model.tie_points[k])) ?? [];
    this.#land = this.#triangles.filter((corners) =>
      corners.every(([e, n], k) => {
        const [otherE, otherN] = corners[(k + 1) % 3];
        return Math.hypot(e - otherE, n - otherN) < LONGEST_SIDE_IN_SLOVENIA;
      }),
    );
  }

  /** @param {Scene | null} scene */
  show(scene) {
    const same = scene?.drawing === this.#scene?.drawing;
    this.#scene = scene;
    if (same && this.#moved) this.#draw();
    else this.#fit();
  }

  /** @param {PointerEvent} start */
  #drag(start) {
    let last = start;
    this.#node.setPointerCapture(start.pointerId);
    this.#node.onpointermove = (event) => {
      if (!this.#node.hasPointerCapture(event.pointerId)) return;
      this.#move(event.clientX - last.clientX, event.clientY - last.clientY, 1);
      last = event;
    };
  }

  /** @type {(right: number, down: number, zoom: number) => void} */
  #move(right, down, zoom) {
    this.#centre = [this.#centre[0] - right / this.#scale, this.#centre[1] + down / this.#scale];
    this.#scale = clamp(this.#scale * zoom, 2e-4, 5);
    this.#moved = true;
    this.#draw();
  }

  #fit() {
    const { width, height } = this.#node.getBoundingClientRect();
    const corners = this.#scene?.triangle?.tie_points.map(({ tm }) => tm) ?? [];
    const data = [...(this.#scene?.drawing.moved ?? []), ...corners];
    const wide = data.some(([e, n]) => Math.hypot(e - data[0][0], n - data[0][1]) > 70e3);
    const places = wide || !data.length ? [...data, ...SLOVENIA] : data;
    const room = corners.length ? 1.1 + 150 / width : 1.08;
    const [across, up] = [0, 1].map((axis) => {
      const values = places.map((place) => place[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      this.#centre[axis] = (low + high) / 2;
      return Math.max(high - low, NARROWEST) * room;
    });
    this.#scale = Math.min(width / across, height / up);
    this.#moved = false;
    this.#draw();
  }

  #draw() {
    const { width, height } = this.#node.getBoundingClientRect();
    if (!width) return;
    const [[east, north], scale] = [this.#centre, this.#scale];
    /** @type {Projection} */
    const project = ([e, n]) => [width / 2 + (e - east) * scale, height / 2 - (n - north) * scale];
    const { moved = [], outside = [] } = this.#scene?.drawing ?? {};
    // The towns' places are good to a kilometre only, so they are hidden at large scales.
    const towns = TOWNS.filter(() => scale > 8e-4 && scale < 0.012).map(([name, ...place]) => ({
      name,
      place: project(place),
    }));
    // A point beyond the view is marked on the frame, on its side.
    const crosses = outside
      .map(project)
      .map(([x, y]) => line([[clamp(x, 12, width - 12) - 4, clamp(y, 12, height - 12) - 4]]));
    fill(
      this.#node,
      path("land", shapes(this.#land, project)),
      path("mesh", shapes(this.#triangles, project)),
      dots(
        "towns",
        towns.map(({ place }) => place),
        4,
      ),
      ...this.#triangle(project),
      dots("moved", moved.map(project), moved.length > 500 ? 2 : moved.length > 1 ? 7 : 10),
      ...towns.map(({ name, place: [x, y] }) => label(name, [x, y - 8])),
      width / scale < 150e3 && this.#inset(width),
      ...this.#scaleBar(height),
      path("outside", crosses.map((start) => `${start}l8 8m-8 0l8-8`).join("")),
    );
  }

  /** The point's triangle with its tie points, and the shift at its true length.
   * @param {Projection} project */
  #triangle(project) {
    const { triangle, drawing } = this.#scene ?? {};
    if (!triangle || !drawing?.shift) return [];
    const corners = triangle.tie_points.map(({ tm }) => project(tm));
    const middle = [0, 1].map((axis) => corners.reduce((sum, each) => sum + each[axis] / 3, 0));
    const names = corners.map(([x, y], k) => {
      const away = 17 / Math.hypot(x - middle[0], y - middle[1]);
      const place = [x + (x - middle[0]) * away, y + (y - middle[1]) * away + 4];
      return label(triangle.tie_points[k].id, place, "corner");
    });
    const [x, y] = project(drawing.moved[0]);
    const [right, up] = [drawing.shift.east[0], drawing.shift.north[0]];
    const angle = (-Math.atan2(up, right) * 180) / Math.PI;
    const length = Math.hypot(right, up) * this.#scale;
    const arrow = svg("path", {
      class: "arrow",
      d: `M${-length} 0H-7m-5-3l5 3l-5 3`,
      transform: `translate(${x} ${y}) rotate(${angle})`,
    });
    const roomy = this.#scale > 4e-3;
    return [
      path("triangle", `${line(corners)}Z`),
      ...(roomy ? [dots("corners", corners, 6), ...names] : []),
      length > 12 && arrow,
    ];
  }

  /** A small map of Slovenia that shows where the view is. @param {number} mapWidth */
  #inset(mapWidth) {
    const [[west, south], [east, north]] = SLOVENIA;
    const width = Math.min(120, mapWidth / 4.5);
    const scale = width / (east - west);
    const height = (north - south) * scale;
    /** @type {Projection} */
    const project = ([e, n]) => [
      clamp((e - west) * scale, 0, width),
      clamp((north - n) * scale, 0, height),
    ];
    return svg(
      "g",
      { class: "inset", transform: "translate(16 16)" },
      svg("rect", { x: -6, y: -6, width: width + 12, height: height + 12, rx: 6 }),
      path("land", shapes(this.#land, project)),
      dots("here", [project(this.#centre)], 6),
    );
  }

  /** @param {number} height */
  #scaleBar(height) {
    const most = 110 / this.#scale;
    const unit = 10 ** Math.floor(Math.log10(most));
    const metres = unit * ([5, 2].find((factor) => factor * unit <= most) ?? 1);
    const length = metres * this.#scale;
    const text = metres < 1000 ? `${metres} m` : `${count(metres / 1000)} km`;
    return [
      path("scale", `M30 ${height - 20}v5h${length}v-5`),
      label(text, [30 + length / 2, height - 21]),
    ];
  }
}
