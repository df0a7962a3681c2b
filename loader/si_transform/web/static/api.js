// The server's API, whose full description is /openapi.json.

/**
 * @typedef {Record<string, string | string[] | null>} Options
 * @typedef {{code: string, options: Options}} Remedy
 * @typedef {Record<string, any>} Values
 * @typedef {{code: string, text: string, hint?: string | null, remedies?: Remedy[],
 *   values?: Values}} Notice
 * @typedef {{east: number[], north: number[], length: number[]}} Shift
 * @typedef {{moved: number[][], outside: number[][], shift: Shift | null}} Drawing
 * @typedef {{direction: string, parameters: number[],
 *   tie_points: {id: string, gk: number[], tm: number[]}[]}} Triangle
 * @typedef {{point: number[] | null, reason: Notice | null, far_from_slovenia: boolean,
 *   zero_height: boolean, triangle: Triangle | null, drawing: Drawing}} PointAnswer
 * @typedef {{name: string, status: "done" | "incomplete" | "skipped" | "failed",
 *   outputs: string[], report: string | null, transformed: number, outside: number,
 *   unreadable_lines: number, other_lines: number, figures: Values,
 *   problems: Notice[], cautions: Notice[]}} Outcome
 * @typedef {{kind: "all" | "result" | "report", name: string, bytes: number}} Download
 * @typedef {{files: Outcome[], passed_over: {name: string, reason: string}[], cautions: Notice[],
 *   drawing: Drawing, downloads: Download[]}} JobResult
 * @typedef {{id: string, state: "waiting" | "running" | "finished" | "failed", progress: number,
 *   result: JobResult | null, error: Notice | null}} Job
 * @typedef {{name: string, long_name: string, form: string, heights: boolean,
 *   targets: string[]}} System
 * @typedef {{name: string, official: boolean, newest: boolean, tie_points: number[][],
 *   triangles: number[][]}} Model
 * @typedef {{version: string, systems: System[], model: Model | null,
 *   height_conversions: Record<string, string[]>, can_load: boolean,
 *   height_grids: {name: string, official: boolean}[], limits: Record<string, number>}} About
 * @typedef {{from: string, to: string, heights: string | null,
 *   convert_zero_heights: boolean}} Conversion
 */

const ROOT = "api/v1/";

export class Refused extends Error {
  /** @param {Notice} notice */
  constructor(notice) {
    super(notice.text);
    this.notice = notice;
  }
}

/** @type {(error: unknown) => Notice} */
export const noticeOf = (error) =>
  error instanceof Refused ? error.notice : { code: "unreachable", text: String(error) };

/** @type {(path: string, init?: RequestInit) => Promise<Response>} */
async function call(path, init) {
  const response = await fetch(ROOT + path, init);
  if (!response.ok) throw new Refused((await response.json()).error);
  return response;
}

/** @type {() => Promise<About>} */
export const readAbout = async () => (await call("about")).json();

/** @param {File[]} files GURS's model or height grids. */
export function loadModel(files) {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  return call("model", { method: "POST", body });
}

/** @type {(conversion: Conversion, point: number[]) => Promise<PointAnswer>} */
export async function explain(conversion, point) {
  const headers = { "Content-Type": "application/json" };
  const body = JSON.stringify({ ...conversion, point });
  return (await call("point", { method: "POST", headers, body })).json();
}

/**
 * This uses XMLHttpRequest, because fetch does not report the progress of an upload.
 * @param {File[]} files
 * @param {Options} options
 * @param {(fraction: number) => void} onProgress
 * @param {AbortSignal} signal Stops the upload. After the upload, delete the job instead.
 * @returns {Promise<Job>}
 */
export function startJob(files, options, onProgress, signal) {
  const form = new FormData();
  for (const [name, value] of Object.entries(options)) {
    for (const each of [value ?? []].flat()) form.append(name, each);
  }
  for (const file of files) form.append("files", file);
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    if (files.some((file) => file.size > 2 ** 20)) signal.addEventListener("abort", abort);
    request.upload.onload = () => signal.removeEventListener("abort", abort);
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onloadend = () => {
      if (request.status === 202) resolve(request.response);
      else if (request.response?.error) reject(new Refused(request.response.error));
      else reject(new Error("the upload failed"));
    };
    request.open("POST", `${ROOT}jobs`);
    request.responseType = "json";
    request.send(form);
  });
}

/** @type {(id: string) => Promise<Job>} */
export const readJob = async (id) => (await call(`jobs/${id}?wait=0.3`)).json();

/** @type {(id: string) => Promise<unknown>} */
export const deleteJob = (id) =>
  fetch(`${ROOT}jobs/${id}`, { method: "DELETE", keepalive: true }).catch(() => {
    // The server will delete the job when it expires.
  });

/** @type {(id: string, number: number) => string} */
export const downloadAddress = (id, number) => `${ROOT}jobs/${id}/downloads/${number}`;

/** @type {(id: string, number: number) => Promise<string>} */
export const readDownload = async (id, number) =>
  (await call(`jobs/${id}/downloads/${number}`)).text();
