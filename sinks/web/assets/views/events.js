// The event log, with its filters.

/** @import {EventList as Events} from '../lib/types.js' */
import {link} from '../lib/api.js';
import {count} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {limitOf, linkWith, searchOf, setQuery} from '../lib/route.js';
import {Choices, Download, Loaded} from '../parts/controls.js';
import {EventList} from '../parts/event-list.js';
import {Field} from '../parts/form.js';

/** @typedef {{currentTarget: {value: string}}} Change */

const pageOfEvents = 100;
const mostEvents = 2000;

const kinds = [
  {show: 'important', text: 'Important', note: 'All but routine events, such as burner starts, and old records.'},
  {show: 'lockouts', text: 'Lockouts', note: 'Open one to see what led up to it.'},
  {show: 'alerts', text: 'Alerts', note: 'What the collector’s own rules have noticed, and when it was over.'},
  {show: 'notes', text: 'Notes', note: 'What people have found and done.'},
  {show: 'history', text: 'Old records', note: 'What the devices had on record before the collector first read them.'},
  {show: 'all', text: 'All', note: 'Every stored event.'},
];

const periods = [
  {id: '', text: 'Any time'},
  {id: '1h', text: 'Last hour', hours: 1},
  {id: '24h', text: 'Last 24 hours', hours: 24},
  {id: '7d', text: 'Last 7 days', hours: 7 * 24},
  {id: '30d', text: 'Last 30 days', hours: 30 * 24},
  {id: 'days', text: 'Choose days'},
];

/** @param {{query: URLSearchParams}} props */
export function EventsView({query}) {
  const {plant, titleOf} = useLive();
  const kind = kinds.find(({show}) => show === query.get('show')) ?? kinds[0];
  const device = query.get('device') ?? '';
  const filter = {device, show: kind.show, q: searchOf(query), ...timesOf(query, plant.now)};
  const limit = limitOf(query, pageOfEvents, mostEvents);
  const answer = useAnswer('events', {...filter, limit}, plant.revision);
  const options = kinds.map(k => ({text: k.text, changes: {show: k.show, limit: ''}, current: k === kind}));
  const none = filter.q ? `No event matches “${filter.q}”.` : 'There are no such events.';
  const log = (/** @type {Events} */ {events, more}) => html`
    <section class="card" data-key="log" aria-label="Event log">
      ${events.length ? html`<${EventList} events=${events} query=${query} />` : html`<p class="empty">${none}</p>`}
    </section>
    ${more && limit < mostEvents && html`
      <a class="button more" href=${linkWith({limit: limit + 2 * pageOfEvents})}>Show older events</a>`}
    ${more && limit === mostEvents && html`
      <p class="empty">These are the newest ${count(mostEvents)}. The CSV file has all.</p>`}`;
  return html`
    <div class="heading">
      <h1>${device ? `Events of ${titleOf(device)}` : 'Events'}</h1>
      <div class="tools"><${Download} href=${link('events.csv', filter)}>CSV<//></div>
    </div>
    <div class="filters">
      <${Choices} label="Kinds of event" options=${options} />
      <${DeviceFilter} device=${device} />
      <${TimeFilter} query=${query} />
    </div>
    <p class="muted filter-note">${kind.note}</p>
    <${Loaded} answer=${answer}>${log}<//>`;
}

/** @param {URLSearchParams} query */
function periodOf(query) {
  const id = query.get('range') ?? (query.has('from') || query.has('to') ? 'days' : '');
  return periods.find(period => period.id === id) ?? periods[0];
}

/** Returns the chosen time in Unix seconds. @param {URLSearchParams} query @param {number} now */
function timesOf(query, now) {
  const {hours} = periodOf(query);
  if (hours) return {from: 60 * Math.floor(now / 60_000) - 3600 * hours};
  const midnight = (/** @type {string|null} */ day, /** @type {number} */ daysLater) => {
    const time = new Date(`${day}T00:00`);
    time.setDate(time.getDate() + daysLater);
    return time.getTime() > 0 ? time.getTime() / 1000 : '';
  };
  return {from: midnight(query.get('from'), 0), to: midnight(query.get('to'), 1)};
}

/** @param {{device: string}} props */
function DeviceFilter({device}) {
  const {plant, titleOf} = useLive();
  const names = useAnswer('names', {}, `${plant.devices} ${plant.titles}`).value ?? [];
  const choose = (/** @type {Change} */ event) => setQuery({device: event.currentTarget.value, limit: ''});
  return html`
    <${Field} label="Device">
      <select name="device" value=${device} onChange=${choose}>
        ${[...new Set(['', ...names, device])].map(name => html`
          <option key=${name} value=${name}>${name ? titleOf(name) : 'All devices'}</option>`)}
      </select>
    <//>`;
}

/** @param {{query: URLSearchParams}} props */
function TimeFilter({query}) {
  const period = periodOf(query);
  const choose = (/** @type {Change} */ event) => setQuery({range: event.currentTarget.value, from: '', to: ''});
  const dayField = (/** @type {string} */ label, /** @type {string} */ name) => html`
    <${Field} label=${label}>
      <input type="date" name=${name} defaultValue=${query.get(name) ?? ''}
        onChange=${(/** @type {Change} */ event) => setQuery({[name]: event.currentTarget.value})} />
    <//>`;
  return html`
    <${Field} label="Time">
      <select name="range" value=${period.id} onChange=${choose}>
        ${periods.map(({id, text}) => html`<option value=${id}>${text}</option>`)}
      </select>
    <//>
    ${period.id === 'days' && [dayField('First day', 'from'), dayField('Last day', 'to')]}`;
}
