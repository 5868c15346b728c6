// What the collector answers. Times are Unix milliseconds unless they say otherwise.

/**
 * @typedef {{point: string, title: string, note?: string, show: 'headline'|'main'|'diagnostic'|'detail', display: string,
 *   text?: string, unit?: string, quality: string, trouble?: boolean, age: number, constant?: boolean}} Value
 * @typedef {{kind: string, code?: string, text?: string, diagnostic?: string, phase?: number, phase_text?: string,
 *   since?: number, found?: boolean, last_known?: boolean, id?: string, meaning?: string, changed?: string, check?: string,
 *   rule?: string, critical?: boolean}} Alert
 * @typedef {{name: string, model: string, firmware?: string, bus: string, address: number, status: string,
 *   problem?: string, remote_without_lease?: boolean, last_seen?: number, alerts: Alert[], values: Value[], found?: number}} Device
 * @typedef {{site: string, version: string, now: number, revision: number, titles?: string, devices: number, online: number, offline: number,
 *   warnings: number, troubles: number, lockouts: number, locked_out: string[], causes: Alert[], matches: number, cards: Device[]}} Plant
 * @typedef {{point: string, title: string, unit: string, stepped: boolean, texts?: Record<string, string>, values: (number|null)[]}} Series
 * @typedef {{start: number, step: number, length: number, series: Series[], lockouts: number[]}} Trend Its times are Unix seconds.
 * @typedef {{time: string, phase: number, text?: string}} PhaseChange
 * @typedef {{point: string, title: string, from: boolean, to: boolean, after?: string, before?: string}} InputChange
 * @typedef {{time: string, device: string, event: string, id?: string, code_text?: string, text?: string, diagnostic_text?: string,
 *   class?: number, phase?: number, phase_text?: string, fuel?: number, fuel_text?: string, output?: number, output_stage?: number,
 *   startup_count?: number, hours_run?: number, phases?: PhaseChange[], recovered?: boolean, record?: string, device_time?: string,
 *   diagnostic_meaning?: string, check?: string, changed?: InputChange[], point?: string, value?: string, result?: string, source?: string,
 *   rule?: string, severity?: string}} PlantEvent
 * @typedef {{events: PlantEvent[], more: boolean}} EventList
 * @typedef {{name: string, problem: string, load: number, requests: number, timeouts: number, garbled: number,
 *   exceptions: number, periods: number[], listen_only?: boolean, discarded?: number, second_master?: boolean, serve?: ServeHealth}} BusHealth
 * @typedef {{listen: string, problem: string, from_memory: number, passed_on: number, refused: number}} ServeHealth
 * @typedef {{name: string, bus: string, status: string, problem: string, requests: number, errors: number, unsupported: number, periods: number[], not_requested?: number}} DeviceHealth
 * @typedef {{name: string, problem: string, backlog: number, backlog_bytes: number, delivered: number, dropped: number, rejected: number, age: number}} SinkHealth
 * @typedef {{buses: BusHealth[], devices: DeviceHealth[], sinks: SinkHealth[]}} Health
 * @typedef {{point: string, title: string, role: string, unit?: string, texts?: Record<string, string>, times_ms: number[],
 *   values: (number|string)[], idle?: boolean}} Trace Its times count from the event, and a string is the quality of a read without a value.
 * @typedef {{until_ms: number, series: Trace[]}} Recording
 * @typedef {{key: string, text?: string, lockouts: number, old_records?: number, same?: boolean}} Count
 * @typedef {{event: PlantEvent, recording?: Recording, no_recording?: string, last_running_ms: number, earlier: PlantEvent[],
 *   late_changes?: InputChange[], earlier_count: number, by_code: Count[], by_phase: Count[], partial?: boolean}} Incident
 * @typedef {{plant: Plant, device: Device, trend: Trend, events: EventList, health: Health, incident: Incident,
 *   titles: Record<string, string>}} Answers
 * @typedef {Record<string, string|number>} Query
 */

const requestTimeout = 10_000;

/** The collector knows no such device or incident. */
export class NotFound extends Error {}

/** @param {string} path @param {Query} query */
export function link(path, query) {
  const pairs = Object.entries(query).filter(([, value]) => value !== '').map(([key, value]) => [key, String(value)]);
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {Query} query
 * @returns {Promise<Answers[Route]>}
 */
export async function get(route, query = {}) {
  const response = await fetch(link(`api/${route}`, query), {signal: AbortSignal.timeout(requestTimeout)});
  if (response.status === 404) throw new NotFound();
  if (!response.ok) throw new Error(`the collector answered ${response.status}`);
  return response.json();
}

/**
 * Returns a `get` that asks again only when the query or the version has changed.
 * @template {keyof Answers} Route
 * @param {Route} route
 */
export function cached(route) {
  /** @type {{key: string, answer: Answers[Route]}|undefined} */
  let last;
  return async (/** @type {Query} */ query, /** @type {string|number} */ version) => {
    const key = link(String(version), query);
    if (last?.key !== key) last = {key, answer: await get(route, query)};
    return last.answer;
  };
}
