// How a device is doing: in a word, and what is wrong with it.

/** @import {Alert, Condition, Device, Problem} from '../lib/types.js' */
/** @import {Tone} from './controls.js' */
import {capital, coded, dotted, since, words} from '../lib/format.js';
import {classes, html} from '../lib/html.js';
import {useLive} from '../lib/live.js';
import {incidentLink} from '../lib/route.js';
import {Pill} from './controls.js';
import {Handling, LastNote, ProblemList} from './problems.js';

/** @param {Condition} device @param {number} lostFor @returns {{tone: Tone, text: string}} */
export function conditionOf({status, state, output, phase}, lostFor) {
  if (lostFor) return {tone: 'idle', text: 'Unknown'};
  if (status === 'offline') return {tone: 'warn', text: 'No answer'};
  if (status !== 'online') return {tone: 'idle', text: 'Connecting'};
  switch (state) {
    case 'lockout': return {tone: 'bad', text: 'Locked out'};
    case 'operation': return {tone: 'firing', text: output ? `Firing ${output}` : 'Firing'};
    case 'starting': return {tone: 'firing', text: 'Starting'};
    case 'standby': return {tone: 'idle', text: 'Standby'};
    case 'other': return {tone: 'idle', text: capital(phase ?? 'online')};
    default: return {tone: 'ok', text: 'Online'};
  }
}

/** @param {{device: Condition}} props */
export function ConditionPill({device}) {
  const {tone, text} = conditionOf(device, useLive().lostFor);
  return html`<${Pill} tone=${tone}>${text}<//>`;
}

/** @param {Device} device */
export const isLockedOut = device => device.alerts[0]?.kind === 'lockout';

/** Lists all that is wrong with a device. With its problems, it says who has each. @param {{device: Device}} props */
export function Alerts({device}) {
  const alerts = device.alerts.filter(alert => alert.rule !== 'remote_without_lease' || !device.remote_without_lease);
  const offline = device.status === 'offline';
  const problems = device.problems ?? [];
  const unanswered = offline ? problems.find(({kind}) => kind === 'offline') : undefined;
  const others = problems.filter(problem => problem !== unanswered && !alerts.some(({id}) => id === problem.id));
  return html`
    <div class="alerts">
      ${alerts.map(alert => html`
        <${alert.kind === 'lockout' ? Lockout : Warning} alert=${alert}
          problem=${problems.find(({id}) => id === alert.id)} />`)}
      ${offline && html`<${Silent} device=${device} problem=${unanswered} />`}
      ${!offline && device.problem && html`<p class="notice">${capital(device.problem)}</p>`}
      ${device.remote_without_lease && html`
        <p class="notice remote">
          <strong>In remote mode</strong>, but not by this collector. If no other system controls it, return it to
          ${' local with '}<code>collector write --force ${device.name} remote_mode local</code>
        </p>`}
      <${ProblemList} problems=${others} />
    </div>`;
}

/** @param {{device: Device, problem?: Problem}} props */
function Silent({device, problem}) {
  const {now} = useLive();
  return html`
    <div class="notice">
      <strong>No answer</strong> ${since(device.last_seen ?? device.silent_since, now) || 'since the collector started'}
      <${WhatToCheck} check=${device.check} error=${device.problem} />
      ${problem && html`<${Handling} problem=${problem} />`}
    </div>`;
}

/**
 * Puts the advice first, and folds away the error, which is written for programmers.
 * @param {{check?: string, error?: string}} props
 */
export function WhatToCheck({check, error}) {
  if (!check) return error && html`<p class="advice">${capital(error)}</p>`;
  // The advice has config keys and commands in backticks.
  const parts = check.split('`').map((part, i) => i % 2 ? html`<code>${part}</code>` : part);
  return html`
    <p class="advice"><b>Check: </b>${parts}</p>
    ${error && html`<details class="advice technical"><summary>Technical detail</summary>${error}</details>`}`;
}

/** @param {{alert: Alert, problem?: Problem}} props */
function Lockout({alert, problem}) {
  const {now, lostFor} = useLive();
  const details = dotted(alert.phase !== undefined && `In phase ${coded(alert.phase, alert.phase_text)}`,
    alert.diagnostic && `diagnostic ${alert.diagnostic}`);
  return html`
    <div class="lockout">
      <p class="lockout-when">
        <strong>${alert.last_known || lostFor ? 'Lockout when last seen' : 'Lockout'}</strong>
        ${' '}${since(alert.since, now, alert.found)}
      </p>
      <p class="lockout-cause">
        ${alert.code && html`<code>${alert.code}</code>`}
        ${' '}${capital(alert.text ?? (alert.code ? '' : 'no error code known'))}
      </p>
      <p>${capital(details)}${alert.meaning && `: ${alert.meaning}`}</p>
      <${Advice} alert=${alert} problem=${problem} />
    </div>`;
}

/** @param {{alert: Alert, problem?: Problem}} props */
function Warning({alert, problem}) {
  const {now} = useLive();
  const name = words(alert.rule ?? alert.kind);
  const namesItself = !alert.rule && alert.text?.startsWith(name); // such as "alarm 3 (trip)"
  return html`
    <div class=${classes('notice', alert.critical && 'critical')} data-rule=${alert.rule}>
      <strong>${capital(namesItself ? alert.text ?? '' : name)}</strong>
      ${' '}${dotted(alert.code, !namesItself && alert.text, alert.meaning, since(alert.since, now, alert.found))}
      <${Advice} alert=${alert} problem=${problem} />
    </div>`;
}

/** @param {{alert: Alert, problem?: Problem}} props */
function Advice({alert: {kind, code, changed, check, id}, problem}) {
  return html`
    ${changed && html`<p class="advice"><b>Changed: </b>${changed}</p>`}
    ${check && html`<p class="advice"><b>Advice: </b>${check}</p>`}
    ${problem?.last_note && html`<${LastNote} note=${problem.last_note} />`}
    ${problem && html`<${Handling} problem=${problem} />`}
    ${id && (kind === 'lockout' || kind === 'fault' && code) && html`
      <a class="incident-link" href=${incidentLink(id)}>Open the incident</a>`}`;
}
