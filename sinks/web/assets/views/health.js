// How the buses, the sinks and the devices are doing.

/** @import {Child} from './dom.js' */
/** @import {Clock, Request, Screen} from './parts.js' */
import {get, link} from './api.js';
import {h} from './dom.js';
import {count, matches} from './format.js';
import {deviceLink, limitOf, pill, statusPill, table} from './parts.js';
import {titleOf} from './titles.js';

const pageOfRows = 50;
const periodColumns = ['Fast', 'Medium', 'Slow'];
const secondMaster = 'A second master is using this line, so replies get lost. A line takes one master.';

/** @param {Request} request @returns {Promise<Screen>} */
export async function loadHealth({query, search}) {
  const health = await get('health');
  const limit = limitOf(query, pageOfRows, Infinity);
  const buses = troubleFirst(health.buses.filter(b => matches(search, b.name, b.problem)), b => b.problem !== '' || b.second_master === true);
  const sinks = health.sinks.filter(s => matches(search, s.name, s.problem));
  const devices = troubleFirst(health.devices.filter(d => matches(search, d.name, titleOf(d.name), d.bus, d.status, d.problem)), d => d.status === 'offline' || d.problem !== '');
  return {
    render: clock => [
      h('div.heading', {}, h('h1', {}, 'Health'), h('div.tools', {}, h('a.button', {href: 'metrics'}, '/metrics'), h('a.button', {href: 'healthz'}, '/healthz'))),
      h('p.muted.lead', {}, 'Counts run from the start. Fast, medium and slow are the times between reads that are achieved.'),
      section('Buses', ['Bus', 'State', 'Load', 'Requests', 'Timeouts', 'Garbled', 'Refused', ...periodColumns], buses.slice(0, limit).map(b =>
        row(b.name, [...state(b.problem, clock), b.listen_only && listening(b.discarded ?? 0), b.serve && serving(b.serve),
          b.second_master && h('p.problem', {}, secondMaster)], [
          h('span.load', {}, h('meter', {value: b.load.toFixed(2), 'aria-hidden': 'true'}), `${Math.round(100 * b.load)} %`),
          ...[b.requests, b.timeouts, b.garbled, b.exceptions].map(count), ...b.periods.map(period)]))),
      section('Sinks', ['Sink', 'State', 'Backlog', 'On disk', 'Delivered', 'Dropped', 'Rejected', 'Newest data'], sinks.map(s =>
        row(s.name, state(s.problem, clock), [count(s.backlog), size(s.backlog_bytes), ...[s.delivered, s.dropped, s.rejected].map(count), s.age ? `${count(Math.ceil(s.age))} s old` : '–']))),
      section('Devices', ['Device', 'State', 'Bus', 'Requests', 'Errors', 'Unsupported', ...periodColumns], devices.slice(0, limit).map(d =>
        row(h('a', {href: deviceLink(d.name)}, titleOf(d.name)), [statusPill(d.status, clock), d.problem && h('p.problem', {}, d.problem),
          !!d.not_requested && h('p.muted', {}, `The other master does not ask for ${count(d.not_requested)} points.`)],
          [d.bus, ...[d.requests, d.errors, d.unsupported].map(count), ...d.periods.map(period)]))),
      Math.max(buses.length, devices.length) > limit && h('a.button.more', {href: link('#/health', {limit: limit + 4 * pageOfRows})}, 'Show more'),
    ],
  };
}

/** @template T @param {T[]} items @param {(item: T) => boolean} inTrouble */
function troubleFirst(items, inTrouble) {
  return items.sort((a, b) => Number(inTrouble(b)) - Number(inTrouble(a)));
}

/** A phone has no room for the table's head, so each figure carries its column's name. @param {string} title @param {string[]} columns @param {Element[]} rows */
function section(title, columns, rows) {
  for (const cells of rows) [...cells.children].forEach((cell, i) => cell.setAttribute('data-label', columns[i]));
  return h('section.card.health', {'data-key': title}, h('h2', {}, title),
    rows.length ? h('div.scroll.live', {tabindex: 0, role: 'group', 'aria-label': title}, table(title, columns, rows)) : h('p.muted', {}, 'None.'));
}

/** @param {Child} name @param {Child[]} condition @param {Child[]} figures */
function row(name, condition, figures) {
  return h('tr', {}, h('th', {scope: 'row'}, name), h('td', {}, condition), figures.map(figure => h('td', {}, figure)));
}

/** @param {string} problem @param {Clock} clock */
function state(problem, clock) {
  if (clock.lostFor) return [pill('idle', 'Unknown')];
  return problem ? [pill('bad', 'Down'), h('p.problem', {}, problem)] : [pill('ok', 'Up')];
}

/** @param {import('./api.js').ServeHealth} serve */
function serving(serve) {
  if (serve.problem) return h('p.problem', {}, `The Modbus TCP server cannot listen: ${serve.problem}`);
  return h('p.muted', {}, `Served on ${serve.listen}: ${count(serve.from_memory)} from memory, ${count(serve.passed_on)} passed on, ${count(serve.refused)} refused.`);
}

/** @param {number} discarded */
function listening(discarded) {
  return h('p.muted', {}, `Listen only: the figures are the other master's. Replies discarded: ${count(discarded)}.`);
}

/** @param {number} seconds */
function period(seconds) {
  return seconds ? `${seconds.toFixed(seconds < 10 ? 2 : 0)} s` : '–';
}

/** @param {number} bytes */
function size(bytes) {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
