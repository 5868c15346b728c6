// How the buses, the outputs and the devices are doing.

/** @import {ComponentChildren} from 'preact' */
/** @import {BusHealth, DeviceHealth, Health, SinkHealth} from '../lib/types.js' */
import {count, matches} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {deviceLink, limitOf, linkWith, searchOf} from '../lib/route.js';
import {ConditionPill, WhatToCheck} from '../parts/condition.js';
import {Loaded, Pill, Table} from '../parts/controls.js';

/** @typedef {{name: string, title?: ComponentChildren, state: ComponentChildren, figures: ComponentChildren[]}} Row */

const pageOfRows = 50;
const periodColumns = ['Fast', 'Medium', 'Slow'];

/** @param {{query: URLSearchParams}} props */
export function HealthView({query}) {
  const answer = useAnswer('health', {}, useLive().plant.now);
  return html`
    <div class="heading">
      <h1>Health</h1>
      <div class="tools">
        <a class="button" href="metrics">/metrics</a>
        <a class="button" href="healthz">/healthz</a>
      </div>
    </div>
    <p class="muted lead">Counts run from the start. Fast, medium and slow are the times between reads.</p>
    <${Loaded} answer=${answer}>
      ${(/** @type {Health} */ health) => html`<${Tables} health=${health} query=${query} />`}
    <//>`;
}

/** @param {{health: Health, query: URLSearchParams}} props */
function Tables({health, query}) {
  const {titleOf} = useLive();
  const search = searchOf(query);
  const limit = limitOf(query, pageOfRows, Infinity);
  const answering = new Set(health.devices.filter(d => d.status !== 'offline').map(d => d.bus));
  const isSilent = (/** @type {BusHealth} */ b) => !answering.has(b.name) && health.devices.some(d => d.bus === b.name);
  const buses = troubleFirst(health.buses.filter(b => matches(search, b.name, b.problem)),
    b => Boolean(b.problem || b.second_master || isSilent(b)));
  const outputs = troubleFirst(health.sinks.filter(s => matches(search, s.name, s.problem)), s => s.problem !== '');
  const devices = troubleFirst(health.devices.filter(d => matches(search, d.name, titleOf(d.name), d.bus, d.status)),
    d => d.status === 'offline' || d.problem !== '');
  return html`
    <${Section} title="Buses" rows=${buses.slice(0, limit).map(b => busRow(b, isSilent(b)))}
      columns=${['Bus', 'State', 'Load', 'Requests', 'Timeouts', 'Garbled', 'Refused', ...periodColumns]} />
    <${Section} title="Outputs" rows=${outputs.map(outputRow)}
      columns=${['Output', 'State', 'Waiting', 'On disk', 'Delivered', 'Dropped', 'Rejected', 'Newest data']} />
    <${Section} title="Devices" rows=${devices.slice(0, limit).map(d => deviceRow(d, titleOf(d.name)))}
      columns=${['Device', 'State', 'Bus', 'Requests', 'Errors', 'Unsupported', ...periodColumns]} />
    ${Math.max(buses.length, devices.length) > limit && html`
      <a class="button more" href=${linkWith({limit: limit + 4 * pageOfRows})}>Show more</a>`}`;
}

/** @template T @param {T[]} items @param {(item: T) => boolean} inTrouble */
function troubleFirst(items, inTrouble) {
  return items.sort((a, b) => Number(inTrouble(b)) - Number(inTrouble(a)));
}

/**
 * A phone has no room for the table's head, so each figure carries its column's name.
 * @param {{title: string, columns: string[], rows: Row[]}} props
 */
function Section({title, columns, rows}) {
  const row = (/** @type {Row} */ {name, title, state, figures}) => html`
    <tr key=${name}>
      <th scope="row">${title ?? name}</th>
      <td>${state}</td>
      ${figures.map((figure, i) => html`<td data-label=${columns[2 + i]}>${figure}</td>`)}
    </tr>`;
  return html`
    <section class="card health" data-key=${title}>
      <h2>${title}</h2>
      ${rows.length ? html`
        <div class="scroll live" tabindex="0" role="group" aria-label=${title}>
          <${Table} label=${title} columns=${columns}>${rows.map(row)}<//>
        </div>` : html`<p class="muted">None.</p>`}
    </section>`;
}

/** @param {{problem: string, check?: string, silent?: boolean, children?: ComponentChildren}} props */
function State({problem, check, silent, children}) {
  if (useLive().lostFor) return html`<${Pill} tone="idle">Unknown<//>`;
  if (problem) {
    return html`
      <${Pill} tone="bad">Down<//>
      <div class="problem">${children}<${WhatToCheck} check=${check} error=${problem} /></div>`;
  }
  if (!silent) return html`<${Pill} tone="ok">Up<//>`;
  return html`
    <${Pill} tone="warn">No answers<//>
    <p class="problem">No device on this bus answers. Check its cable, and the baud rate and parity.</p>`;
}

/** @param {BusHealth} bus @param {boolean} silent @returns {Row} */
function busRow(bus, silent) {
  const {serve} = bus;
  const state = html`
    <${State} problem=${bus.problem} check=${bus.check} silent=${silent} />
    ${bus.listen_only && html`
      <p class="muted">
        Listen only: the figures are the other master’s. Replies discarded: ${count(bus.discarded ?? 0)}.
      </p>`}
    ${serve?.problem && html`<p class="problem">The Modbus TCP server cannot listen: ${serve.problem}</p>`}
    ${serve && !serve.problem && html`
      <p class="muted">
        Served on ${serve.listen}: ${count(serve.from_memory)} from memory, ${count(serve.passed_on)} passed on,
        ${' '}${count(serve.refused)} refused.
      </p>`}
    ${bus.second_master && html`
      <p class="problem">A second master is using this line, so replies get lost. A line takes one master.</p>`}`;
  const load = html`
    <span class="load"><meter value=${bus.load.toFixed(2)} aria-hidden="true" />${Math.round(100 * bus.load)} %</span>`;
  const counts = [bus.requests, bus.timeouts, bus.garbled, bus.exceptions].map(count);
  return {name: bus.name, state, figures: [load, ...counts, ...bus.periods.map(period)]};
}

/** @param {SinkHealth} output @returns {Row} */
function outputRow(output) {
  const losing = output.losing && html`<p class="advice"><b>Being lost: </b>${output.losing}</p>`;
  const state = html`
    <${State} problem=${output.problem} check=${output.check}>
      ${losing}
      ${output.backlog > 0 && html`<p class="advice"><b>Waiting: </b>${count(output.backlog)} to be delivered.</p>`}
    <//>
    ${losing && !output.problem && html`<div class="problem">${losing}</div>`}`;
  const counts = [output.delivered, output.dropped, output.rejected].map(count);
  const age = output.age ? `${count(Math.ceil(output.age))} s old` : '–';
  return {name: output.name, state, figures: [count(output.backlog), size(output.backlog_bytes), ...counts, age]};
}

/** @param {DeviceHealth} device @param {string} title @returns {Row} */
function deviceRow(device, title) {
  const state = html`
    <${ConditionPill} device=${device} />
    ${device.problem && html`
      <div class="problem"><${WhatToCheck} check=${device.check} error=${device.problem} /></div>`}
    ${Boolean(device.not_requested) && html`
      <p class="muted">The other master does not ask for ${count(device.not_requested ?? 0)} points.</p>`}`;
  const counts = [device.requests, device.errors, device.unsupported].map(count);
  return {
    name: device.name, title: html`<a href=${deviceLink(device.name)}>${title}</a>`, state,
    figures: [device.bus, ...counts, ...device.periods.map(period)],
  };
}

/** @param {number} seconds */
const period = seconds => seconds ? `${seconds.toFixed(seconds < 10 ? 2 : 0)} s` : '–';

/** @param {number} bytes */
const size = bytes => bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
