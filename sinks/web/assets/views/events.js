// The event log.

/** @import {InputChange, PhaseChange, PlantEvent} from './api.js' */
/** @import {Clock, Request, Screen} from './parts.js' */
import {cached, link} from './api.js';
import {h} from './dom.js';
import {capital, clock as timeOfDay, coded, count, duration, matches, moment, offset, words} from './format.js';
import {choices, deviceLink, download, incidentLink, limitOf} from './parts.js';
import {titleOf} from './titles.js';

const pageOfEvents = 100;
const mostEvents = 2000;
const stored = cached('events');

const filters = [
  {show: 'important', text: 'Important', note: 'All but routine events, such as burner starts, and old records.'},
  {show: 'lockouts', text: 'Lockouts', note: 'Open one to see what led up to it.'},
  {show: 'history', text: 'Old records', note: 'What the devices had on record before the collector first read them.'},
  {show: 'all', text: 'All', note: 'Every stored event.'},
];

/** @param {Request} request @returns {Promise<Screen>} */
export async function loadEvents({query, search, plant}) {
  const filter = filters.find(({show}) => show === query.get('show')) ?? filters[0];
  const [device, show] = [query.get('device') ?? '', filter.show];
  const limit = search ? mostEvents : limitOf(query, pageOfEvents, mostEvents);
  const {events, more} = await stored({device, show, limit}, plant.revision);
  const found = events.filter(e => matches(search, e.device, titleOf(e.device), words(e.event), e.code_text, e.text, e.diagnostic_meaning, e.changed?.map(c => c.title).join(' '), e.phase_text, e.point, e.record, words(e.rule ?? '')));
  const shown = found.slice(0, limitOf(query, pageOfEvents, mostEvents));
  const canShowMore = shown.length < found.length || more && limit < mostEvents;
  return {
    render: clock => [
      h('div.heading', {},
        h('h1', {}, device ? `Events of ${titleOf(device)}` : 'Events'),
        device && h('a', {href: link('#/events', {show})}, 'All devices'),
        h('div.tools', {},
          choices('Kinds of event', filters.map(f => ({text: f.text, href: link('#/events', {device, show: f.show}), current: f === filter}))),
          download(link('events.csv', {device, show}), 'CSV'))),
      h('p.muted.lead', {}, filter.note),
      h('section.card', {'data-key': 'log'},
        shown.length ? eventList(shown, clock) : h('p.empty', {}, search ? `No event matches “${search}”.` : 'There are no such events.')),
      canShowMore && h('a.button.more', {href: link('#/events', {device, show, limit: shown.length + 2 * pageOfEvents}), 'data-key': 'more'}, 'Show older events'),
      !canShowMore && more && h('p.empty', {}, `This covers the newest ${count(mostEvents)} events. The CSV file has all.`),
    ],
  };
}

/**
 * @param {PlantEvent[]} events
 * @param {Clock} clock
 * @param {{brief?: boolean}} [style] A brief list has no details.
 */
export function eventList(events, clock, {brief} = {}) {
  const newestLockout = events.find(e => e.event === 'lockout');
  return h(`ol.events.${brief ? 'brief' : ''}`, {}, events.map(e => {
    const line = [
      h('time', {datetime: e.time}, foundLater(e) && 'found ', moment(Date.parse(e.time), clock.now)),
      h('span.event-device', {}, titleOf(e.device)),
      h('span.event-kind', {}, h(`span.tag.${tone(e)}`, {}, kindTitle(e))),
      h('span.event-text', {}, e.code_text && h('code', {}, e.code_text), ' ', describe(e), ' ',
        e.recovered && h('span.tag.outline', {}, 'Recovered'), ' ',
        e.device_time && h('span.muted', {}, `device clock ${e.device_time.replace('T', ' ')}`)),
    ];
    const key = {'data-key': e.id ?? e.device + e.time, 'data-kind': e.event};
    if (brief) return h('li', key, h('a.event-line', {href: incidentOf(e) ?? link('#/events', {device: e.device})}, line));
    return h('li', key, h('details', {open: e === newestLockout}, h('summary.event-line', {}, line), details(e)));
  }));
}

/** Reports whether the collector found an event in the device's history, and did not see it happen. @param {PlantEvent} e */
export const foundLater = e => e.recovered || e.event === 'history';

/** @param {PlantEvent} e */
export const kindTitle = e => e.event === 'history' ? `Old ${e.record ?? ''} record` : capital(words(e.event));

/** Returns the link to an event's incident page, if it has one. @param {PlantEvent} e */
const incidentOf = e => e.id && ['lockout', 'fault', 'history'].includes(e.event) ? incidentLink(e.id) : undefined;

/** @param {PlantEvent} e */
function tone(e) {
  if (e.event === 'lockout' || e.event === 'alert' && e.severity === 'critical') return 'bad';
  if (e.event === 'online' || e.event.endsWith('_cleared')) return 'ok';
  if (e.event === 'write') return e.result === 'done' || e.result === 'unchanged' ? 'idle' : 'warn';
  return /fault|alarm|alert|offline/.test(e.event) ? 'warn' : 'idle';
}

/** @param {PlantEvent} e */
function describe(e) {
  if (e.rule) return `${capital(words(e.rule))}: ${e.text ?? ''}`;
  return e.event === 'write' ? `${e.point} = ${e.value ?? ''}: ${[e.result, e.text].filter(Boolean).join(', ')}` : capital(e.text ?? '');
}

/** @param {PlantEvent} e */
function details(e) {
  const incident = incidentOf(e);
  return h('div.event-details', {},
    howFound(e), explanation(e), facts(e), e.phases && trail(e.phases, e.phase),
    incident && h('a.button.incident-link', {href: incident}, 'Open the incident'));
}

/** Says how the collector learnt of an event that it did not see. @param {PlantEvent} e */
export function howFound(e) {
  if (e.event === 'history') return h('p.muted', {}, 'This was in the device’s history before the collector first read it. Its time is when it was found.');
  return e.recovered && h('p.muted', {}, 'Found in the device’s history after the fact. Its time is when it was found.');
}

/** What the diagnostic code means, what changed and what to check. @param {PlantEvent} e @param {InputChange[]} late */
export function explanation(e, late = []) {
  const changes = e.changed ?? [];
  return Boolean(e.diagnostic_meaning || changes.length || late.length || e.check) && h('dl.explanation', {},
    e.diagnostic_meaning && [h('dt', {}, 'Meaning'), h('dd', {}, capital(e.diagnostic_meaning))],
    changes.length > 0 && [h('dt', {}, 'What changed'), h('dd', {}, changes.map(change => changeLine(change, Date.parse(e.time))),
      h('p.muted', {}, 'Times count from when the lockout was seen. A change need not be the cause.'))],
    late.length > 0 && [h('dt', {}, 'Shown just after'), h('dd', {}, late.map(change => changeLine(change, Date.parse(e.time))),
      h('p.muted', {}, 'The burner shows its inputs late, so this may have come before the error or after it. It need not be the cause.'))],
    e.check && [h('dt', {}, 'What to check'), h('dd', {}, e.check)]);
}

/** @param {InputChange} change @param {number} origin */
function changeLine({title, to, after, before}, origin) {
  return h('p', {}, h('b', {}, `${title} went ${to ? 'on' : 'off'}`),
    after && before && ` between ${offset(Date.parse(after) - origin)} and ${offset(Date.parse(before) - origin)}`);
}

/** @param {PlantEvent} e */
export function facts(e) {
  /** @type {[string, string|number|false|undefined][]} */
  const known = [
    ['Phase', e.phase !== undefined && coded(e.phase, e.phase_text)],
    ['Diagnostic', e.diagnostic_text],
    ['Class', e.class],
    ['Fuel', e.fuel_text ?? e.fuel],
    ['Output', e.output !== undefined && `${e.output} %`],
    ['Stage', e.output_stage],
    ['Starts', e.startup_count],
    ['Hours run', e.hours_run],
    ['Point', e.point],
    ['Asked by', e.source],
    ['Device clock', e.device_time?.replace('T', ' ')],
  ];
  return h('dl.facts', {},
    h('div', {}, h('dt', {}, 'Device'), h('dd', {}, h('a', {href: deviceLink(e.device)}, titleOf(e.device)))),
    known.map(([name, value]) => value !== undefined && value !== false && h('div', {}, h('dt', {}, name), h('dd', {}, String(value)))));
}

/** @param {PhaseChange[]} phases @param {number|undefined} errorPhase */
export function trail(phases, errorPhase) {
  const times = phases.map(({time}) => Date.parse(time));
  const failed = phases.map(({phase}) => phase).lastIndexOf(errorPhase ?? NaN);
  return h('div', {},
    h('p.trail-title', {}, 'Phases that led up to it'),
    h('ol.trail', {}, phases.map(({phase, text}, i) => h(`li.${i === phases.length - 1 ? 'last' : i === failed ? 'failed' : ''}`, {},
      h('span', {}, h('b', {}, String(phase)), ' ', text),
      h('small', {}, timeOfDay(times[i]), i + 1 < times.length && ` · ${duration(times[i + 1] - times[i])}`, i === failed && ' · error')))));
}
