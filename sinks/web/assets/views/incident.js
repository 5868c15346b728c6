// One lockout or fault: what it means, what led up to it, and how often it has happened.

/** @import {Incident} from '../lib/types.js' */
import {useRef} from 'preact/hooks';
import {capital, duration, fullTime, moment} from '../lib/format.js';
import {classes, html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {ActionButton} from '../parts/actions.js';
import {Choices, Download, Heading, Loaded} from '../parts/controls.js';
import {Explanation, Facts, HowFound, Trail} from '../parts/event-details.js';
import {Past} from '../parts/past.js';
import {Handling} from '../parts/problems.js';
import {Timeline} from '../parts/timeline.js';

/** How long the recorder goes on after the event. */
const aftermath = 30_000;
/** The stretches of time to choose from, in milliseconds from the event. */
const spans = [
  {id: '', text: '5 min', from: -300_000, to: aftermath, tick: 60_000},
  {id: '1m', text: '1 min', from: -60_000, to: 15_000, tick: 15_000},
  {id: '15s', text: '15 s', from: -15_000, to: 5000, tick: 5000},
];

/** @param {Incident|undefined} incident @param {number} now */
function isGrowing(incident, now) {
  if (!incident?.recording) return false;
  return incident.recording.until_ms < aftermath && now < Date.parse(incident.event.time) + 2 * aftermath;
}

/** @param {{query: URLSearchParams}} props */
export function IncidentView({query}) {
  const {plant} = useLive();
  const shown = useRef(/** @type {Incident|undefined} */ (undefined));
  const version = isGrowing(shown.current, plant.now) ? plant.now : plant.revision;
  const answer = useAnswer('incident', {id: query.get('id') ?? ''}, version);
  shown.current = answer.value;
  const span = spans.find(span => span.id === query.get('span')) ?? spans[0];
  const notFound = html`
    <p class="empty">The collector has no lockout or fault with this id. <a href="#/events">Open the event log</a></p>`;
  return html`
    ${!answer.value && html`<h1>Incident</h1>`}
    <${Loaded} answer=${answer} notFound=${notFound}>
      ${(/** @type {Incident} */ incident) => html`
        <${Title} incident=${incident} />
        <${Summary} incident=${incident} />
        <${Responses} incident=${incident} />
        <${LeadUp} incident=${incident} span=${span} />
        <${Past} incident=${incident} />`}
    <//>`;
}

/** @param {{incident: Incident}} props */
function Title({incident: {event: e, recording, has_capture}}) {
  const {now, titleOf} = useLive();
  const time = Date.parse(e.time);
  return html`
    <div class="heading incident-title">
      <h1>${e.words.kind} of ${titleOf(e.device)}</h1>
      <p>
        <time datetime=${e.time}>${capital(e.words.when.replace('{}', fullTime(time)))}</time>
        <span class="ago"> · ${duration(now - time)} ago</span>
      </p>
      <div class="tools">
        <button class="button" onClick=${() => print()}>Print</button>
        ${recording && html`<${Download} href="incidents/${encodeURIComponent(e.id ?? '')}.csv">CSV<//>`}
        ${has_capture && html`<${Download} href="incidents/${encodeURIComponent(e.id ?? '')}.pcapng">Capture<//>`}
      </div>
    </div>`;
}

/** @param {{incident: Incident}} props */
function Summary({incident}) {
  const {event: e, late_changes, model} = incident;
  const isFault = e.event === 'fault' || e.record === 'fault';
  return html`
    <section class=${classes('card incident', isFault && 'fault')}>
      <h2>
        ${e.code_text && html`<code>${e.code_text}</code>`}
        ${' '}${capital(e.text ?? (e.code_text ? 'no text for this code' : 'no error code known'))}
      </h2>
      <${Explanation} event=${e} lateChanges=${late_changes}>
        <dt>${isFault ? 'Over' : 'Reset'}</dt>
        <dd class="ending"><${Ending} incident=${incident} /></dd>
      <//>
      <${Facts} event=${e} model=${model} />
      <${HowFound} event=${e} />
    </section>`;
}

/** @param {{incident: Incident}} props */
function Ending({incident: {event, cleared, problem}}) {
  const {now} = useLive();
  if (!cleared) return problem ? 'Not yet' : 'The collector did not see when';
  const time = Date.parse(cleared.time);
  const when = capital(cleared.words.when.replace('{}', moment(time, now)));
  const bothSeen = !event.words.how_found && !cleared.words.how_found;
  return bothSeen ? `${when}, after ${duration(time - Date.parse(event.time))}` : when;
}

/** Who took it, and what they wrote. @param {{incident: Incident}} props */
function Responses({incident: {event, problem, responses}}) {
  const {now, plant, titleOf} = useLive();
  if (!responses.length && plant.access.changes === 'off') return null;
  const subject = `${event.words.kind} ${event.code_text ?? ''} of ${titleOf(event.device)}`;
  return html`
    <section class="card responses">
      <${Heading} title="What was done">
        ${problem && !problem.acknowledged_by && html`<${Handling} problem=${problem} />`}
        <${ActionButton} name="note" subject=${subject} target=${{id: event.id}} />
      <//>
      ${responses.map(({id, words, by, time, text}) => html`
        <div key=${id} class="response">
          <p class="muted">${words.kind} by <b>${by}</b>, ${moment(Date.parse(time), now)}</p>
          <p class="written">${text}</p>
        </div>`)}
      ${!responses.length && html`<p class="muted">Nobody has acknowledged this or written a note.</p>`}
    </section>`;
}

/** @param {{incident: Incident, span: typeof spans[number]}} props */
function LeadUp({incident, span}) {
  const {event, recording, no_recording} = incident;
  const options = spans.map(s => ({text: s.text, changes: {span: s.id}, current: s === span}));
  const unfinished = isGrowing(incident, useLive().now)
    ? 'The 30 s after it are still being recorded.'
    : 'The collector stopped before it had stored the 30 s after it.';
  return html`
    <section class="card recording">
      <${Heading} title="What led up to it">
        ${recording && html`<${Choices} label="Time before the error" options=${options} />`}
      <//>
      ${recording ? html`
        ${recording.until_ms < aftermath && html`<p class="notice">${unfinished}</p>`}
        <${Timeline} key=${span.id} incident=${incident} recording=${recording} span=${span} />
        <p class="muted">
          ${'Each dot or tick is one read. Nothing is drawn across a missed read, a jump or a change of state: '}
          what happened there is not known.
        </p>` : html`<p>${no_recording}</p>`}
      <${Trail} event=${event} />
    </section>`;
}
