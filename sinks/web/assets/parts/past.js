// How often an incident has happened before, and the burner's lockouts by code and by phase.

/** @import {Count, Incident, PlantEvent} from '../lib/types.js' */
import {link} from '../lib/api.js';
import {capital, coded, count, counted, dotted, moment} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useLive} from '../lib/live.js';
import {incidentLink} from '../lib/route.js';
import {Heading, Table} from './controls.js';
import {foundLater} from './event-details.js';

/** @param {{incident: Incident}} props */
export function Past({incident}) {
  const {event, earlier, earlier_count, earlier_faults = [], earlier_fault_count = 0} = incident;
  const code = event.code_text;
  const isFault = event.event === 'fault' || event.record === 'fault';
  return html`
    <div class="past">
      ${code && html`
        <section class="card earlier">
          ${(isFault || earlier_fault_count > 0) && html`
            <${Earlier} noun="fault" code=${code} events=${earlier_faults} total=${earlier_fault_count} />`}
          <${Earlier} noun="lockout" code=${code} events=${earlier} total=${earlier_count} />
        </section>`}
      ${incident.by_code.length > 0 && html`<${Counts} incident=${incident} />`}
    </div>`;
}

/** @param {{noun: string, code: string, events: PlantEvent[], total: number}} props */
function Earlier({noun, code, events, total}) {
  return html`
    <h2>${total ? counted(total, `earlier ${noun}`) : `No earlier ${noun}`} with code ${code}</h2>
    ${total > 0 && html`<ol>${events.map(e => html`<${EarlierLine} key=${e.id} event=${e} />`)}</ol>`}
    ${total > events.length && html`<p class="muted">and ${count(total - events.length)} more</p>`}`;
}

/** @param {{event: PlantEvent}} props */
function EarlierLine({event: e}) {
  const time = moment(Date.parse(e.time), useLive().now);
  const unseen = e.device_time ? `${e.device_time.replace('T', ' ')} by its own clock` : `Before ${time}`;
  const notes = dotted(
    e.event === 'history' && 'old record', e.phase !== undefined && `phase ${coded(e.phase, e.phase_text)}`,
    e.output !== undefined && `output ${e.output} %`, e.diagnostic_meaning);
  return html`
    <li>
      <a href=${incidentLink(e.id ?? '')}>${foundLater(e) ? unseen : time}</a>
      <span class="muted">${capital(notes)}</span>
    </li>`;
}

/** Old records are counted apart, as the event log lists them apart. @param {{incident: Incident}} props */
function Counts({incident: {event: {device}, by_code, by_phase, partial}}) {
  const {titleOf} = useLive();
  const old = by_code.reduce((sum, {old_records = 0}) => sum + old_records, 0);
  const seen = by_code.reduce((sum, {lockouts}) => sum + lockouts, 0) - old;
  return html`
    <section class="card counts">
      <${Heading} title="${counted(seen, 'lockout')} of ${titleOf(device)}">
        <a href=${link('#/events', {device, show: 'lockouts'})}>Event log</a>
      <//>
      <div class="count-tables">
        <${CountTable} label="By code" rows=${by_code} withOld=${old > 0} />
        <${CountTable} label="By phase" rows=${by_phase} withOld=${old > 0} />
      </div>
      ${old > 0 && html`
        <p class="muted">
          Before the collector first read it, the burner had ${count(old)} more among its${' '}
          <a href=${link('#/events', {device, show: 'history'})}>old records</a>.
        </p>`}
      ${partial && html`<p class="muted">The oldest lockouts are not counted.</p>`}
    </section>`;
}

/** @param {{label: string, rows: Count[], withOld: boolean}} props */
function CountTable({label, rows, withOld}) {
  return html`
    <${Table} label=${label} columns=${withOld ? [label, 'Lockouts', 'Old'] : [label, 'Lockouts']}>
      ${rows.map(({key, text, lockouts, old_records = 0, same}) => html`
        <tr class=${same ? 'same' : ''}>
          <th scope="row">${key ? html`<code>${key}</code> ${text}` : 'Not known'}</th>
          <td>${count(lockouts - old_records)}</td>
          ${withOld && html`<td>${count(old_records)}</td>`}
        </tr>`)}
    <//>`;
}
