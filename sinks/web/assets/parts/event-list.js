// A list of events, each of which opens to its details.

/** @import {PlantEvent} from '../lib/types.js' */
import {link} from '../lib/api.js';
import {moment} from '../lib/format.js';
import {classes, html} from '../lib/html.js';
import {useLive} from '../lib/live.js';
import {incidentLink} from '../lib/route.js';
import {Explanation, Facts, HowFound, Trail} from './event-details.js';
import {Fold} from './fold.js';

/**
 * A brief list has links in place of details.
 * @param {{events: PlantEvent[], query: URLSearchParams, brief?: boolean}} props
 */
export function EventList({events, query, brief}) {
  const newestLockout = events.find(e => e.event === 'lockout');
  const item = (/** @type {PlantEvent} */ e) => {
    const id = e.id ?? e.device + e.time;
    const line = html`<${EventLine} event=${e} />`;
    return html`
      <li key=${id} data-kind=${e.event}>
        ${brief ? html`
          <a class="event-line" href=${incidentOf(e) ?? link('#/events', {device: e.device})}>${line}</a>` : html`
          <${Fold} id=${id} query=${query} usuallyOpen=${e === newestLockout}>
            <summary class="event-line">${line}</summary>
            <${Details} event=${e} />
          <//>`}
      </li>`;
  };
  return html`<ol class=${classes('events', brief && 'brief')}>${events.map(item)}</ol>`;
}

/** @param {{event: PlantEvent}} props */
function EventLine({event: e}) {
  const {now, titleOf} = useLive();
  return html`
    <time datetime=${e.time}>${e.words.when.replace('{}', moment(Date.parse(e.time), now))}</time>
    <span class="event-device">${e.device ? titleOf(e.device) : 'Site'}</span>
    <span class="event-kind"><span class="tag ${e.words.tone}">${e.words.kind}</span></span>
    <span class="event-text">
      ${e.code_text && html`<code>${e.code_text}</code>`} ${e.words.description}
      ${e.recovered && html`${' '}<span class="tag outline">Recovered</span>`}
      ${e.silenced && html`${' '}<span class="tag outline">Silenced</span>`}
      ${e.device_time && html`${' '}<span class="muted">device clock ${e.device_time.replace('T', ' ')}</span>`}
    </span>`;
}

/** @param {{event: PlantEvent}} props */
function Details({event: e}) {
  const incident = incidentOf(e);
  return html`
    <div class="event-details">
      <${HowFound} event=${e} />
      <${Explanation} event=${e} />
      <${Facts} event=${e} />
      <${Trail} event=${e} />
      ${incident && html`<a class="button incident-link" href=${incident}>Open the incident</a>`}
    </div>`;
}

/** Returns the link to an event's incident page, if it has one. @param {PlantEvent} e */
function incidentOf(e) {
  if (e.event === 'note' && e.code_text && e.problem) return incidentLink(e.problem);
  return e.id && ['lockout', 'fault', 'history'].includes(e.event) ? incidentLink(e.id) : undefined;
}
