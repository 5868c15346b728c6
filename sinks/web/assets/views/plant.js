// The overview: a card per device, and the latest events.

/** @import {Device, Plant, Trend} from './api.js' */
/** @import {Clock, Request, Screen} from './parts.js' */
import {cached, get, link} from './api.js';
import {h} from './dom.js';
import {eventList} from './events.js';
import {count, counted} from './format.js';
import {age, alerts, deviceLink, devicePill, download, heading, isLockedOut, limitOf, reading} from './parts.js';
import {titleOf} from './titles.js';

const pageOfCards = 24;
const mostEvents = 5;
const sparkHours = 3;
const sparksPerRefresh = 6;
const [importantEvents, allEvents] = [cached('events'), cached('events')];

/** @type {Map<string, {minute: number, trend?: Trend}>} */
const sparks = new Map();

/** @param {URLSearchParams} query */
export const cardsWanted = query => limitOf(query, pageOfCards, 10_000);

/** @param {Request} request @returns {Promise<Screen>} */
export async function loadPlant({plant, search}) {
  const [events] = await Promise.all([loadLatestEvents(plant), loadSparks(plant)]);
  const rest = plant.matches - plant.cards.length;
  return {
    render: clock => [
      h('div.heading', {}, h('h1', {}, 'Plant'), summary(plant, search), h('div.tools', {}, download('values.csv', 'Values CSV'))),
      h('div.cards', {'data-key': 'cards'},
        plant.cards.map(device => card(device, clock)),
        !search && plant.devices > 0 && h('section.card.latest', {'data-key': ':latest'},
          heading('Latest events', h('a', {href: '#/events'}, 'Event log')),
          events.length ? eventList(events, clock, {brief: true}) : h('p.empty', {}, 'No events so far.'))),
      !plant.matches && h('p.empty', {}, plant.devices ? `No device or point matches “${search}”.` : 'No device is being read yet.'),
      rest > 0 && h('a.button.more', {href: link('#/', {limit: plant.cards.length + 2 * pageOfCards}), 'data-key': 'more'}, `Show more (${count(rest)} left)`),
    ],
  };
}

/** Routine events get only the room that important ones leave. @param {Plant} plant */
async function loadLatestEvents({revision}) {
  const {events} = await importantEvents({show: 'important', limit: mostEvents}, revision);
  if (events.length === mostEvents) return events;
  const others = (await allEvents({limit: mostEvents}, revision)).events.filter(other => !events.some(e => e.id === other.id));
  return [...events, ...others].slice(0, mostEvents).sort((a, b) => b.time.localeCompare(a.time));
}

/** Loads a few of the cards' trends each time, the most outdated first. Values wait for them only a moment. @param {Plant} plant */
async function loadSparks(plant) {
  const minute = Math.floor(plant.now / 60_000);
  const loadedAt = (/** @type {Device} */ device) => sparks.get(device.name)?.minute ?? 0;
  const due = plant.cards.filter(device => !device.found && loadedAt(device) !== minute).sort((a, b) => loadedAt(a) - loadedAt(b));
  const loading = Promise.all(due.slice(0, sparksPerRefresh).map(async ({name}) => {
    sparks.set(name, {...sparks.get(name), minute});
    sparks.set(name, {minute, trend: await get('trend', {device: name, minutes: sparkHours * 60}).catch(() => undefined)});
  }));
  await Promise.race([loading, new Promise(resolve => setTimeout(resolve, 250))]);
}

/** @param {Plant} plant @param {string} search */
function summary(plant, search) {
  if (search) return h('p.summary', {role: 'status'}, `${count(plant.matches)} of ${counted(plant.devices, 'device')}`);
  return h('p.summary', {},
    h('span', {}, `${count(plant.online)} of ${counted(plant.devices, 'device')} online`),
    plant.lockouts > 0 && h('span.bad', {}, `${count(plant.lockouts)} locked out`),
    plant.warnings > 0 && h('span.warn', {}, `${count(plant.warnings)} with a warning`),
    plant.offline > 0 && h('span.warn', {}, `${count(plant.offline)} offline`));
}

/** @param {Device} device @param {Clock} clock */
function card(device, clock) {
  const tone = isLockedOut(device) ? 'locked' : device.alerts.length || device.problem || device.remote_without_lease || device.status === 'offline' ? 'warned' : '';
  const unshown = (device.found ?? 0) - device.values.length;
  return h(`article.card.device.${tone}`, {'data-key': device.name},
    h('header', {},
      h('div', {}, h('h2', {}, h('a', {href: deviceLink(device.name)}, titleOf(device.name))), h('p.muted', {}, device.model)),
      devicePill(device, clock)),
    alerts(device, clock),
    h('dl.values.live', {}, device.values.map(value =>
      h('div', {'data-point': value.point}, h('dt', {}, value.title), h('dd', {}, reading(value)), h('dd.age', {title: 'Age'}, age(value, clock))))),
    unshown > 0 && h('p.muted', {}, `and ${count(unshown)} more`),
    !device.found && spark(sparks.get(device.name)?.trend));
}

/** Draws the first physical value that has a trend. @param {Trend|undefined} trend */
function spark(trend) {
  const series = trend?.series.find(series => !series.stepped && series.values.filter(value => value !== null).length > 1);
  if (!series) return undefined;
  const known = series.values.filter(value => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const height = 40;
  /** @type {[number, number][][]} */
  const runs = [];
  series.values.forEach((value, minute) => {
    if (value === null) return;
    if ((series.values[minute - 1] ?? null) === null) runs.push([]);
    runs[runs.length - 1].push([minute, Math.round(10 * (height - 4 - (height - 8) * (high > low ? (value - low) / (high - low) : 0.5))) / 10]);
  });
  const line = runs.map(run => `M${run.join('L')}h0`).join('');
  const area = runs.map(run => `M${run[0][0]},${height}L${run.join('L')}V${height}Z`).join('');
  const [from, to] = [low, high].map(value => Number(value.toPrecision(3)));
  return h('figure.spark.live', {},
    h('figcaption', {}, h('span', {}, `${series.title}, last ${sparkHours} h`), h('span', {}, `${from === to ? from : `${from} to ${to}`} ${series.unit}`)),
    h('svg', {viewBox: `0 0 ${series.values.length - 1} ${height}`, preserveAspectRatio: 'none', 'aria-hidden': 'true'},
      h('path.area', {d: area}), h('path.line', {d: line})));
}
