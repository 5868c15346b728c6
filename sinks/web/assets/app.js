// Keeps the page in step with the collector, and says so when it is not.

/** @import {Alert, Plant} from './api.js' */
/** @import {Request, Screen} from './parts.js' */
import {get} from './api.js';
import {loadDevice} from './device.js';
import {byId, h, patch} from './dom.js';
import {loadEvents} from './events.js';
import {capital, count, duration, moment} from './format.js';
import {loadHealth} from './health.js';
import {loadIncident} from './incident.js';
import {deviceLink, incidentLink} from './parts.js';
import {cardsWanted, loadPlant} from './plant.js';
import {loadTitles, titleOf} from './titles.js';

/** @type {{path: string, tab?: string, hint?: string, load: (request: Request) => Promise<Screen>}[]} */
const views = [
  {path: '#/', tab: 'Plant', hint: 'Search devices and points', load: loadPlant},
  {path: '#/device', hint: 'Search this device’s points', load: loadDevice},
  {path: '#/events', tab: 'Events', hint: 'Search events', load: loadEvents},
  {path: '#/incident', load: loadIncident},
  {path: '#/health', tab: 'Health', hint: 'Search buses, sinks and devices', load: loadHealth},
];

/** How late an answer may be before the values stop counting as live. */
const grace = 4000;
const searchBox = /** @type {HTMLInputElement} */ (byId('search'));

/** What is on show. `at` is by the browser's clock, and serves only to measure time since. @type {{plant: Plant, screen: Screen, at: number}|undefined} */
let shown;
let failed = false;
let lastRefresh = 0;
let timer = 0;

function currentRoute() {
  const [path, query] = location.hash.split('?');
  return {view: views.find(view => view.path === path) ?? views[0], query: new URLSearchParams(query)};
}

/** A larger plant is asked less often, as each answer looks at every device. */
const period = () => Math.min(5000, Math.max(1000, 4 * (shown?.plant.devices ?? 0)));

const isLost = () => failed || shown !== undefined && Date.now() - shown.at > period() + grace;

async function refresh() {
  clearTimeout(timer);
  const thisRefresh = ++lastRefresh;
  const {view, query} = currentRoute();
  const search = searchBox.value.trim();
  try {
    const plant = await get('plant', view.load === loadPlant ? {q: search, limit: cardsWanted(query)} : {limit: 0});
    const at = Date.now();
    await loadTitles(plant);
    const screen = await view.load({query, search, plant});
    if (thisRefresh !== lastRefresh) return;
    if (shown && shown.plant.version !== plant.version) location.reload();
    [shown, failed] = [{plant, screen, at}, false];
  } catch (error) {
    if (thisRefresh !== lastRefresh) return;
    if (!failed) console.warn(error);
    failed = true;
  }
  timer = setTimeout(refresh, period());
  draw();
}

function draw() {
  const lost = isLost();
  const {view} = currentRoute();
  document.body.classList.toggle('lost', lost);
  byId('lost').hidden = !lost;
  byId('connection').className = `pill ${lost ? 'warn' : 'ok'}`;
  patch(byId('connection'), [lost ? 'Not live' : 'Live']);
  searchBox.placeholder = view.hint ?? '';
  searchBox.hidden = !view.hint;
  const troubles = shown?.plant.troubles ?? 0;
  patch(byId('tabs'), views.map(({path, tab, load}) => tab && h('a', {href: path, 'aria-current': view.path === path && 'page'},
    tab, load === loadHealth && troubles > 0 && h('span.badge', {role: 'img', 'aria-label': `${troubles} down`}, count(troubles)))));
  if (!shown) return;

  const {plant, screen} = shown;
  const lostFor = lost ? Math.max(1, Date.now() - shown.at) : 0;
  const now = plant.now + lostFor;
  document.title = `${lost ? 'Not live · ' : plant.lockouts ? 'LOCKOUT · ' : ''}${plant.site} · Modbus Collector`;
  patch(byId('site'), [plant.site]);
  patch(byId('version'), [`Version ${plant.version}`]);
  patch(byId('lost-since'), [lost && `What you see is from ${moment(plant.now, now)}, ${duration(lostFor)} ago. Trying again…`]);
  drawLockouts(plant, lost);
  patch(byId('view'), screen.render({now, lostFor}));
  screen.mounted?.();
}

/** @param {Plant} plant @param {boolean} lost */
function drawLockouts(plant, lost) {
  const unnamed = plant.lockouts - plant.locked_out.length;
  byId('lockouts').hidden = !plant.lockouts;
  patch(byId('lockouts'), plant.lockouts ? [
    h('strong', {}, lost ? 'Locked out when last seen:' : 'Locked out:'),
    ...plant.locked_out.map((name, i) => bannerEntry(name, plant.causes[i], plant.lockouts === 1)),
    unnamed > 0 && h('span', {}, `and ${count(unnamed)} more`),
  ] : []);
}

/** The banner stays on the screen, so only a lone lockout gets room for all that is known. @param {string} name @param {Alert} cause @param {boolean} alone */
function bannerEntry(name, cause, alone) {
  const error = [cause.code, cause.text].filter(Boolean).join(' ');
  const more = [cause.meaning && capital(cause.meaning), cause.changed, cause.check && `Advice: ${cause.check}`].filter(Boolean).join(' · ');
  return h('span.banner-entry', {},
    h('a', {href: cause.id ? incidentLink(cause.id) : deviceLink(name)}, titleOf(name), error && `: ${error}`),
    alone && more && h('span.banner-more', {}, more));
}

addEventListener('hashchange', ({oldURL}) => {
  const [oldPath, oldQuery] = new URL(oldURL).hash.split('?');
  const {view, query} = currentRoute();
  if ((oldPath || '#/') !== view.path || ['device', 'id'].some(key => new URLSearchParams(oldQuery).get(key) !== query.get(key))) {
    // A search for a point carries on into a device; any other would only hide things.
    if (view.load !== loadDevice || !shown?.plant.cards.some(card => card.name === query.get('device') && card.found)) searchBox.value = '';
    byId('view').focus({preventScroll: true});
    scrollTo(0, 0);
  }
  refresh();
});
searchBox.addEventListener('input', () => {
  clearTimeout(timer);
  timer = setTimeout(refresh, 120);
});
addEventListener('keydown', event => {
  if (event.key === '/' && event.target !== searchBox) {
    event.preventDefault();
    searchBox.focus();
  }
});
// A phone that wakes must not show what it fell asleep with as live.
document.addEventListener('visibilitychange', () => {
  if (document.hidden) return;
  if (isLost()) draw();
  refresh();
});
// An answer that never comes raises no error for a long time.
setInterval(() => isLost() && !document.hidden && draw(), 1000);
refresh();
