// One lockout or fault: what it means, what led up to it, and how often it has happened.

/** @import {Count, Incident, PlantEvent, Recording} from './api.js' */
/** @import {Clock, Request, Screen} from './parts.js' */
import {NotFound, cached, link} from './api.js';
import {h} from './dom.js';
import {explanation, facts, foundLater, howFound, kindTitle, trail} from './events.js';
import {capital, coded, count, counted, duration, fullTime, moment} from './format.js';
import {choices, download, heading, incidentLink, table} from './parts.js';
import {timeline} from './timeline.js';
import {titleOf} from './titles.js';

const aftermath = 30_000;
/** The stretches of time to choose from, in milliseconds from the event. */
const spans = [
  {id: '', text: '5 min', from: -300_000, to: aftermath, tick: 60_000},
  {id: '1m', text: '1 min', from: -60_000, to: 15_000, tick: 15_000},
  {id: '15s', text: '15 s', from: -15_000, to: 5000, tick: 5000},
];

const stored = cached('incident');
/** Until when the incident on show may still grow, by the collector's clock. */
let growsUntil = 0;
/** The recording's card is made once, since it is large and holds the cursor. @type {{key: string, card: Element}|undefined} */
let drawn;

/** @param {Request} request @returns {Promise<Screen>} */
export async function loadIncident({query, plant}) {
  const id = query.get('id') ?? '';
  const span = spans.find(span => span.id === query.get('span')) ?? spans[0];
  try {
    const incident = await stored({id}, plant.now < growsUntil ? plant.now : plant.revision);
    const {event, recording} = incident;
    growsUntil = recording && recording.until_ms < aftermath ? Date.parse(event.time) + 2 * aftermath : 0;
    const growing = plant.now < growsUntil;
    const key = ['recording', id, span.id, recording?.until_ms, growing].join(' ');
    if (drawn?.key !== key) drawn = {key, card: h('section.card.recording', {'data-key': key, 'data-own': true}, recordingCard(incident, span, growing))};
    const {card} = drawn;
    return {render: clock => [title(event, recording, clock), summary(incident), card, past(incident, clock)]};
  } catch (error) {
    if (!(error instanceof NotFound)) throw error;
    return {render: () => [h('h1', {}, 'Incident'), h('p.empty', {}, 'The collector has no lockout or fault with this id. ', h('a', {href: '#/events'}, 'Open the event log'))]};
  }
}

/** @param {PlantEvent} e @param {Recording|undefined} recording @param {Clock} clock */
function title(e, recording, clock) {
  const time = Date.parse(e.time);
  const print = h('button.button', {type: 'button'}, 'Print');
  print.addEventListener('click', () => window.print());
  return h('div.heading.incident-title', {'data-key': 'title'},
    h('h1', {}, kindTitle(e), ` of ${titleOf(e.device)}`),
    h('p', {}, foundLater(e) && 'Found ', h('time', {datetime: e.time}, fullTime(time)), h('span.ago', {}, ` · ${duration(clock.now - time)} ago`)),
    h('div.tools', {}, print, recording && download(`incidents/${encodeURIComponent(e.id ?? '')}.csv`, 'CSV')));
}

/** @param {Incident} incident */
function summary({event: e, late_changes}) {
  return h(`section.card.incident.${e.event === 'fault' || e.record === 'fault' ? 'fault' : ''}`, {'data-key': 'summary'},
    h('h2', {}, e.code_text && h('code', {}, e.code_text), ' ', capital(e.text ?? (e.code_text ? 'no text for this code' : 'no error code known'))),
    explanation(e, late_changes), facts(e), howFound(e));
}

/** @param {Incident} incident @param {typeof spans[number]} span @param {boolean} growing */
function recordingCard({event, recording, no_recording, last_running_ms, late_changes = []}, span, growing) {
  if (!recording) return [heading('What led up to it'), h('p', {}, no_recording), event.phases && trail(event.phases, event.phase)];
  const options = spans.map(s => ({text: s.text, href: link('#/incident', {id: event.id ?? '', span: s.id}), current: s === span}));
  return [
    heading('What led up to it', choices('Time before the error', options)),
    recording.until_ms < aftermath && h('p.notice', {}, growing ? 'The 30 s after it are still being recorded.' : 'The collector stopped before it had stored the 30 s after it.'),
    timeline(recording, {...span, rest: Math.max(span.from, last_running_ms), kind: event.event, changed: [...event.changed ?? [], ...late_changes].map(({point}) => point)}),
    h('p.muted', {}, 'Each dot or tick is one read. Nothing is drawn across a missed read, a jump or a change of state: what happened there is not known.'),
    event.phases && trail(event.phases, event.phase),
  ];
}

/** @param {Incident} incident @param {Clock} clock */
function past({event, earlier, earlier_count, by_code, by_phase, partial}, clock) {
  const all = by_code.reduce((sum, {lockouts}) => sum + lockouts, 0);
  const old = by_code.reduce((sum, {old_records = 0}) => sum + old_records, 0);
  return h('div.past', {'data-key': 'past'},
    event.code_text && h('section.card.earlier', {},
      h('h2', {}, earlier_count ? `${counted(earlier_count, 'earlier lockout')} with code ${event.code_text}` : `No earlier lockout with code ${event.code_text}`),
      h('ol', {}, earlier.map(e => earlierLine(e, clock))),
      earlier_count > earlier.length && h('p.muted', {}, `and ${count(earlier_count - earlier.length)} more`)),
    all > 0 && h('section.card.counts', {},
      heading(`${counted(all, 'lockout')} of ${titleOf(event.device)}`, h('a', {href: link('#/events', {device: event.device, show: 'lockouts'})}, 'Event log')),
      h('div.count-tables', {}, counts('By code', by_code), counts('By phase', by_phase)),
      old > 0 && h('p.muted', {}, `This includes ${counted(old, 'old record')} from the burner’s own history.`),
      partial && h('p.muted', {}, 'The oldest lockouts are not counted.')));
}

/** @param {PlantEvent} e @param {Clock} clock */
function earlierLine(e, clock) {
  const unseen = foundLater(e);
  const when = unseen && e.device_time ? `${e.device_time.replace('T', ' ')} by its own clock` : `${unseen ? 'Before ' : ''}${moment(Date.parse(e.time), clock.now)}`;
  const notes = [
    e.event === 'history' && 'old record', e.phase !== undefined && `phase ${coded(e.phase, e.phase_text)}`,
    e.output !== undefined && `output ${e.output} %`, e.diagnostic_meaning,
  ];
  return h('li', {}, h('a', {href: incidentLink(e.id ?? '')}, when), h('span.muted', {}, capital(notes.filter(Boolean).join(' · '))));
}

/** @param {string} label @param {Count[]} rows */
function counts(label, rows) {
  return table(label, [label, 'Lockouts'], rows.map(({key, text, lockouts, same}) =>
    h(`tr.${same ? 'same' : ''}`, {}, h('th', {scope: 'row'}, key ? [h('code', {}, key), ' ', text] : 'Not known'), h('td', {}, count(lockouts)))));
}
