// One device: what is wrong with it, all its values, their trends, and its events.

/** @import {Device} from '../lib/types.js' */
import {link} from '../lib/api.js';
import {dotted} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {searchOf} from '../lib/route.js';
import {ActionButton} from '../parts/actions.js';
import {Alerts, ConditionPill} from '../parts/condition.js';
import {Download, Heading, Loaded} from '../parts/controls.js';
import {EventList} from '../parts/event-list.js';
import {Logbook} from '../parts/logbook.js';
import {Points} from '../parts/points.js';
import {SilenceNotice} from '../parts/problems.js';
import {Trends} from '../parts/trends.js';

const mostEvents = 8;

/** @param {{query: URLSearchParams}} props */
export function DeviceView({query}) {
  const {plant, titleOf} = useLive();
  const name = query.get('device') || '?';
  const q = searchOf(query);
  const answer = useAnswer('device', {device: name, q}, plant.now);
  const notFound = html`
    <p class="empty">The collector reads no device of this name. <a href="#/">Back to the plant</a></p>`;
  const device = answer.failure?.status === 404 ? undefined : answer.value;
  return html`
    <div class="heading">
      <h1>${titleOf(name)}</h1>
      ${device && !answer.overdue && html`<${ConditionPill} device=${device} />`}
      ${device && html`
        <div class="tools">
          <${ActionButton} name="silence" subject=${titleOf(name)} target=${{device: name}} />
          <${ActionButton} name="note" subject=${titleOf(name)} target=${{device: name}} />
          <${Download} href=${link('values.csv', {device: name, q})}>Values CSV<//>
        </div>`}
    </div>
    <${Loaded} answer=${answer} notFound=${notFound}>
      ${(/** @type {Device} */ device) => html`<${Sections} device=${device} query=${query} />`}
    <//>`;
}

/** Each section loads what it needs by itself. @param {{device: Device, query: URLSearchParams}} props */
function Sections({device, query}) {
  const {plant, titleOf} = useLive();
  const silences = plant.silences.filter(silence => !silence.device || silence.device === device.name);
  const about = dotted(titleOf(device.name) !== device.name && device.name, device.model,
    device.firmware && `firmware ${device.firmware}`, device.bus && `address ${device.address} on ${device.bus}`);
  return html`
    <p class="muted lead">${about}</p>
    ${silences.map(silence => html`<${SilenceNotice} key=${silence.device} silence=${silence} />`)}
    <${Alerts} device=${device} />
    <div class="columns">
      <${Points} device=${device} query=${query} />
      <${Trends} device=${device} query=${query} />
    </div>
    <${Logbook} device=${device.name} query=${query} />
    <${LatestEvents} device=${device.name} query=${query} />`;
}

/** @param {{device: string, query: URLSearchParams}} props */
function LatestEvents({device, query}) {
  const answer = useAnswer('events', {device, show: 'important', limit: mostEvents}, useLive().plant.revision);
  const list = () => answer.value?.events.length
    ? html`<${EventList} events=${answer.value.events} query=${query} />`
    : html`<p class="muted">No important events so far.</p>`;
  return html`
    <section class="card" data-key="events">
      <${Heading} title="Latest events">
        <a href=${link('#/events', {device, show: 'notes'})}>Notes</a>
        <a href=${link('#/events', {device, show: 'history'})}>Old records</a>
        <a href=${link('#/events', {device})}>Event log</a>
      <//>
      <${Loaded} answer=${answer}>${list}<//>
    </section>`;
}
