// Polls the collector, and knows when what is on show is no longer live.

/** @import {Failure} from './api.js' */
/** @import {Answers, Plant, Query} from './types.js' */
import {createContext} from 'preact';
import {useContext, useEffect, useRef, useState} from 'preact/hooks';
import {asFailure, link, request} from './api.js';

/**
 * @typedef {object} Live What every view may use.
 * @property {Plant} plant
 * @property {string} askedFor The query that `plant` answers.
 * @property {number} now The collector's time.
 * @property {number} lostFor How long ago the data came, or 0 while it is live.
 * @property {(device: string) => string} titleOf What people call a device. Its name stays its key in links.
 *
 * @typedef {{plant: Plant, askedFor: string, titles: Map<string, string>, at: number}} Received
 *   `at` is by the browser's clock, and serves only to measure the time since.
 */

/** How late an answer may be before its values stop counting as live. */
const grace = 4000;
const refreshWanted = 'refreshwanted';

export const LiveContext = createContext(/** @type {Live|undefined} */ (undefined));

export function useLive() {
  const live = useContext(LiveContext);
  if (!live) throw new Error('a view was drawn before the collector had answered');
  return live;
}

/** Asks the collector at once, as after a change. */
export const refresh = () => dispatchEvent(new Event(refreshWanted));

/** A larger plant is asked less often, as each answer looks at every device. @param {Plant|undefined} plant */
const periodOf = plant => Math.min(5000, Math.max(1000, 4 * (plant?.devices ?? 0)));

/** @param {string} askedFor @param {Received|undefined} before @returns {Promise<Received>} */
async function receive(askedFor, before) {
  /** @type {Plant} */
  const plant = await (await request(`api/plant${askedFor}`)).json();
  const at = Date.now();
  if (before && before.plant.version !== plant.version) location.reload();
  if (before && before.plant.titles === plant.titles) return {plant, askedFor, titles: before.titles, at};
  /** @type {Answers['titles']} */
  const titles = plant.titles ? await (await request('api/titles')).json() : {};
  return {plant, askedFor, titles: new Map(Object.entries(titles)), at};
}

/** Polls /api/plant. @param {Query} query @returns {{live?: Live, failure?: Failure}} */
export function usePlant(query) {
  const askedFor = link('', query);
  const [{received, failure}, setState] = useState(/** @type {{received?: Received, failure?: Failure}} */ ({}));
  const [refreshes, setRefreshes] = useState(0);
  const isLate = () => received !== undefined && Date.now() - received.at > periodOf(received.plant) + grace;

  useEffect(() => {
    let latest = received;
    let timer = 0;
    let stopped = false;
    const poll = async () => {
      const state = await receive(askedFor, latest).then(
        received => ({received}), error => ({received: latest, failure: asFailure(error)}));
      if (stopped) return;
      latest = state.received;
      setState(state);
      timer = setTimeout(poll, periodOf(latest?.plant));
    };
    poll();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }, [askedFor, refreshes]);

  useEffect(() => {
    const askNow = () => document.hidden || setRefreshes(count => count + 1);
    // An answer that never comes raises no error for a long time, so look at the clock too.
    const watch = setInterval(() => isLate() && !document.hidden && setState(state => ({...state})), 1000);
    addEventListener(refreshWanted, askNow);
    // A phone that wakes must not show what it fell asleep with as live.
    document.addEventListener('visibilitychange', askNow);
    return () => {
      clearInterval(watch);
      removeEventListener(refreshWanted, askNow);
      document.removeEventListener('visibilitychange', askNow);
    };
  }, [received]);

  if (!received) return {failure};
  const {plant, titles, at} = received;
  const lostFor = failure || isLate() ? Math.max(1, Date.now() - at) : 0;
  const titleOf = (/** @type {string} */ name) => titles.get(name) ?? name;
  return {failure, live: {plant, askedFor: received.askedFor, now: plant.now + lostFor, lostFor, titleOf}};
}

/**
 * @template Value
 * @typedef {object} Answer
 * @property {Value} [value]
 * @property {Failure} [failure] Why the latest request failed.
 * @property {number} overdue For how long a newer value has been missing, or 0 if it is up to date.
 */

/**
 * Asks a route under /api/, and again when the query or the version changes. A failed request is tried again with
 * each poll. While the next query loads, the last value stays on show, but it is dropped if that query fails.
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {Query} query
 * @param {string|number} version
 * @returns {Answer<Answers[Route]>}
 */
export function useAnswer(route, query, version) {
  const {plant, lostFor} = useLive();
  const path = link(`api/${route}`, query);
  /** @typedef {{path: string, version?: string|number, value?: Answers[Route], failure?: Failure, at: number}} State */
  const [state, setState] = useState(/** @type {State} */ ({path: '', at: 0}));
  const pending = useRef(/** @type {{path: string, since: number}|undefined} */ (undefined));

  useEffect(() => {
    if (pending.current?.path === path) return;
    pending.current = undefined;
    if (state.path === path && state.version === version && !state.failure) return;
    const asked = {path, since: Date.now()};
    pending.current = asked;
    const settle = (/** @type {(old: State) => State} */ next) => {
      if (pending.current !== asked) return;
      pending.current = undefined;
      setState(next);
    };
    request(path).then(response => response.json()).then(
      value => settle(() => ({path, version, value, at: Date.now()})),
      error => settle(old => ({...(old.path === path ? old : {path, at: 0}), failure: asFailure(error)})));
  }, [path, version, plant]);

  const late = pending.current !== undefined && Date.now() - pending.current.since > grace;
  if (state.path !== path && (late || lostFor)) return {overdue: 0};
  const overdue = state.failure || late ? Math.max(1, Date.now() - state.at) : 0;
  return {value: state.value, failure: state.failure, overdue};
}
