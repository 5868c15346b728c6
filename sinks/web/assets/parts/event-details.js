// What is known of one event. The event log and the incident page both show it.

/** @import {ComponentChildren} from 'preact' */
/** @import {InputChange, PlantEvent} from '../lib/types.js' */
import {capital, clock, dotted, duration, moment, offset} from '../lib/format.js';
import {classes, html} from '../lib/html.js';
import {useLive} from '../lib/live.js';
import {deviceLink} from '../lib/route.js';

/** Reports whether the collector found an event in the device's history, and did not see it. @param {PlantEvent} e */
export const foundLater = e => e.recovered || e.event === 'history';

/** Says how the collector learnt of an event that it did not see. @param {{event: PlantEvent}} props */
export const HowFound = ({event: {words}}) => words.how_found && html`<p class="muted">${words.how_found}</p>`;

/**
 * What the diagnostic code means, what changed and what to check.
 * @param {{event: PlantEvent, lateChanges?: InputChange[], children?: ComponentChildren}} props
 */
export function Explanation({event: e, lateChanges = [], children}) {
  const {now} = useLive();
  const note = e.last_note;
  const changes = (/** @type {string} */ title, /** @type {InputChange[]} */ list, /** @type {string} */ caveat) =>
    list.length > 0 && html`
      <dt>${title}</dt>
      <dd>${list.map(change => changeLine(change, Date.parse(e.time)))}<p class="muted">${caveat}</p></dd>`;
  return html`
    <dl class="explanation">
      ${e.diagnostic_meaning && html`<dt>Meaning</dt><dd>${capital(e.diagnostic_meaning)}</dd>`}
      ${changes('What changed', e.changed ?? [],
        'Times count from when the lockout was seen. A change need not be the cause.')}
      ${changes('Shown just after', lateChanges,
        'The burner shows its inputs late, so this may have come before the error or after it. ' +
        'It need not be the cause.')}
      ${e.check && html`<dt>What to check</dt><dd>${e.check}</dd>`}
      ${note && html`
        <dt>Last time</dt>
        <dd class="last-note">
          <p class="written">${note.text}</p><p class="muted">${note.by}, ${moment(Date.parse(note.time), now)}</p>
        </dd>`}
      ${children}
    </dl>`;
}

/** @param {InputChange} change @param {number} origin */
function changeLine({title, to, after, before}, origin) {
  const at = (/** @type {string} */ time) => offset(Date.parse(time) - origin);
  return html`
    <p><b>${title} went ${to ? 'on' : 'off'}</b>${after && before && ` between ${at(after)} and ${at(before)}`}</p>`;
}

/** @param {{event: PlantEvent, model?: string}} props */
export function Facts({event: e, model}) {
  const {titleOf} = useLive();
  const fact = (/** @type {string} */ label, /** @type {ComponentChildren} */ value) =>
    html`<div><dt>${label}</dt><dd>${value}</dd></div>`;
  return html`
    <dl class="facts">
      ${e.device && fact('Device', html`<a href=${deviceLink(e.device)}>${titleOf(e.device)}</a>`)}
      ${model && fact('Control', model)}
      ${e.words.facts?.map(({label, value}) => fact(label, value))}
    </dl>`;
}

/** @param {{event: PlantEvent}} props */
export function Trail({event: {phases, phase: errorPhase}}) {
  if (!phases) return null;
  const times = phases.map(({time}) => Date.parse(time));
  const failed = phases.map(({phase}) => phase).lastIndexOf(errorPhase ?? NaN);
  const last = phases.length - 1;
  const lasted = (/** @type {number} */ i) => i < last && duration(times[i + 1] - times[i]);
  return html`
    <div>
      <p class="trail-title">Phases that led up to it</p>
      <ol class="trail">
        ${phases.map(({phase, text}, i) => html`
          <li class=${classes(i === last ? 'last' : i === failed && 'failed')}>
            <span><b>${phase}</b> ${text}</span>
            <small>${dotted(clock(times[i]), lasted(i), i === failed && 'error')}</small>
          </li>`)}
      </ol>
    </div>`;
}
