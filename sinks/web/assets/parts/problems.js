// Open problems and silences, and who has taken them.

/** @import {Note, Problem, Silence} from '../lib/types.js' */
import {capital, dotted, moment, since} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useLive} from '../lib/live.js';
import {deviceLink, incidentLink} from '../lib/route.js';
import {ActionButton} from './actions.js';

/** @param {{problems: Problem[]}} props */
export function ProblemList({problems}) {
  return problems.length > 0 && html`
    <ul class="problems" aria-label="Open problems">
      ${problems.map(problem => html`<${ProblemRow} key=${problem.id} problem=${problem} />`)}
    </ul>`;
}

/** @param {Problem} problem */
function linkOf({id, kind, device}) {
  if (kind === 'lockout' || kind === 'fault') return incidentLink(id);
  return device ? deviceLink(device) : '#/health';
}

/** @param {Problem} problem @param {(device: string) => string} titleOf */
export const headlineOf = (problem, titleOf) => problem.headline.replace('{}',
  () => problem.device ? titleOf(problem.device) : problem.output ?? 'The collector');

/** @param {{problem: Problem}} props */
function ProblemRow({problem}) {
  const {now, titleOf} = useLive();
  const critical = problem.severity === 'critical';
  return html`
    <li class=${critical ? 'bad' : 'warn'} data-kind=${problem.kind}>
      <div>
        <a href=${linkOf(problem)}>${headlineOf(problem, titleOf)}</a>
        ${' '}<span class="tag">${capital(problem.severity)}</span>
        <p>${capital(dotted(problem.cause, since(Date.parse(problem.since), now, problem.or_earlier)))}</p>
        ${problem.last_note && html`<${LastNote} note=${problem.last_note} />`}
      </div>
      <${Handling} problem=${problem} />
    </li>`;
}

/** @param {{note: Note}} props */
export function LastNote({note: {text, by, time}}) {
  return html`
    <p class="advice last-note">
      <b>Last time: </b><span class="written">${text}</span> (${by}, ${moment(Date.parse(time), useLive().now)})
    </p>`;
}

/** Says who has a problem, or offers to take it. @param {{problem: Problem}} props */
export function Handling({problem}) {
  const {now, titleOf} = useLive();
  const {id, acknowledged_by, acknowledged_at = '', acknowledged_text, silenced_until} = problem;
  return html`
    <div class="handling">
      ${silenced_until && html`<p>Silenced until ${moment(Date.parse(silenced_until), now)}</p>`}
      ${acknowledged_by ? html`
        <p class="taken">
          <b>${acknowledged_by}</b> is on it since ${moment(Date.parse(acknowledged_at), now)}
          ${acknowledged_text && html`: <span class="written">${acknowledged_text}</span>`}
        </p>` : html`
        <${ActionButton} name="ack" subject=${headlineOf(problem, titleOf)} target=${{id}} primary />`}
    </div>`;
}

/** @param {{silence: Silence}} props */
export function SilenceNotice({silence: {device, by, reason, until}}) {
  const {now, titleOf} = useLive();
  const subject = device ? titleOf(device) : 'The whole site';
  return html`
    <div class="silence">
      <p>
        <b>${subject} is silenced</b> until ${moment(Date.parse(until), now)}, by ${by}${reason && `: ${reason}`}
      </p>
      <${ActionButton} name="end_silence" subject=${subject} target=${device ? {device} : {}} />
    </div>`;
}
