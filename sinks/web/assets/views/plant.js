// The overview: whether anything is wrong, which burners fire, and a card for each device.

/** @import {Device, Plant, Value} from '../lib/types.js' */
import {link} from '../lib/api.js';
import {count, counted} from '../lib/format.js';
import {classes, html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {deviceLink, limitOf, linkWith, searchOf} from '../lib/route.js';
import {Alerts, ConditionPill, isLockedOut} from '../parts/condition.js';
import {Download, Heading, Loaded, Waiting} from '../parts/controls.js';
import {EventList} from '../parts/event-list.js';
import {Overview} from '../parts/overview.js';
import {Age, Reading} from '../parts/reading.js';
import {Spark} from '../parts/spark.js';

const pageOfCards = 24;
const mostListed = 10_000;
/** Each is a request, and hundreds of them would hold up the values. */
const mostSparks = 48;
const mostEvents = 5;

/** What this view needs of /api/plant. @param {URLSearchParams} query */
export function cardsWanted(query) {
  const problems = Math.min(mostListed, Math.floor(Number(query.get('problems'))));
  return {q: searchOf(query), limit: limitOf(query, pageOfCards, mostListed), problems: problems > 0 ? problems : ''};
}

/** @param {{query: URLSearchParams}} props */
export function PlantView({query}) {
  const {plant, askedFor, lostFor} = useLive();
  const answered = new URLSearchParams(askedFor);
  const search = searchOf(answered);
  // While the next search loads, the last one's cards stay.
  const hasCards = answered.get('limit') !== '0' && (!lostFor || askedFor === link('', cardsWanted(query)));
  return html`
    <h1 class="unseen">Plant</h1>
    ${!searchOf(query) && plant.devices > 0 && html`<${Overview} />`}
    <div class="heading">
      <h2 class="large">Devices</h2>
      ${hasCards && html`<${Summary} plant=${plant} search=${search} />`}
      <div class="tools"><${Download} href=${link('values.csv', {q: searchOf(query)})}>Values CSV<//></div>
    </div>
    ${hasCards ? html`<${Cards} plant=${plant} search=${search} />` : html`<${Waiting} />`}`;
}

/** @param {{plant: Plant, search: string}} props */
function Summary({plant, search}) {
  const devices = counted(plant.devices, 'device');
  if (search) return html`<p class="summary" role="status">${count(plant.matches)} of ${devices}</p>`;
  return html`<p class="summary">${count(plant.online)} of ${devices} online</p>`;
}

/** @param {{plant: Plant, search: string}} props */
function Cards({plant, search}) {
  if (!plant.devices) return html`<p class="empty">No device is being read yet.</p>`;
  if (!plant.matches) return html`<p class="empty">No device or point matches “${search}”.</p>`;
  const rest = plant.matches - plant.cards.length;
  return html`
    <div class="cards">
      ${plant.cards.map((device, i) => html`
        <${Card} key=${device.name} device=${device} search=${search} turn=${i} />`)}
      ${!search && html`<${LatestEvents} key=":latest" />`}
    </div>
    ${rest > 0 && html`
      <a class="button more" href=${linkWith({limit: plant.cards.length + 2 * pageOfCards})}>
        Show more (${count(rest)} left)
      </a>`}`;
}

/** @param {{device: Device, search: string, turn: number}} props */
function Card({device, search, turn}) {
  const {titleOf} = useLive();
  const warned = device.alerts.length > 0 || device.problem || device.remote_without_lease;
  const tone = isLockedOut(device) ? 'locked' : (warned || device.status === 'offline') && 'warned';
  const unshown = (device.found ?? 0) - device.values.length;
  // A search for a point carries on into the device. Any other would only hide things there.
  const q = device.found ? search : '';
  return html`
    <article class=${classes('card device', tone)} data-key=${device.name}>
      <header>
        <h3><a href=${deviceLink(device.name, {q})}>${titleOf(device.name)}</a></h3>
        <${ConditionPill} device=${device} />
        <p class="muted">${device.model}</p>
      </header>
      ${!device.found && html`<${Alerts} device=${device} />`}
      <dl class="values live">
        ${device.values.map(value => html`<${Row} key=${value.point} device=${device.name} value=${value} q=${q} />`)}
      </dl>
      ${unshown > 0 && html`<p class="muted">and ${count(unshown)} more</p>`}
      ${!device.found && turn < mostSparks && html`<${Spark} device=${device.name} turn=${turn} />`}
    </article>`;
}

/**
 * Tab stops at a row only in a search, so that one press leads to the next device.
 * @param {{device: string, value: Value, q: string}} props
 */
function Row({device, value, q}) {
  const plot = deviceLink(device, {point: value.point, q});
  return html`
    <div data-point=${value.point}>
      <dt>${value.trend ? html`<a href=${plot} tabindex=${q ? 0 : -1}>${value.title}</a>` : value.title}</dt>
      <dd><${Reading} value=${value} /></dd>
      <dd class="age" title="Age"><${Age} value=${value} /></dd>
    </div>`;
}

/** Routine events get only the room that important ones leave. */
function LatestEvents() {
  const {revision} = useLive().plant;
  const important = useAnswer('events', {show: 'important', limit: mostEvents}, revision);
  const all = useAnswer('events', {limit: mostEvents}, revision).value?.events ?? [];
  const list = () => {
    const first = important.value?.events ?? [];
    const events = [...first, ...all.filter(other => !first.some(e => e.id === other.id))].slice(0, mostEvents);
    if (!events.length) return html`<p class="empty">No events so far.</p>`;
    return html`<${EventList} events=${events.sort((a, b) => b.time.localeCompare(a.time))} brief />`;
  };
  return html`
    <section class="card latest">
      <${Heading} title="Latest events"><a href="#/events">Event log</a><//>
      <${Loaded} answer=${important}>${list}<//>
    </section>`;
}
