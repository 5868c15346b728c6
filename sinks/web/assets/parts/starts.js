// A burner's last starts, side by side.

/** @import {Run} from '../lib/types.js' */
import {clock, day, duration, withUnit} from '../lib/format.js';
import {html} from '../lib/html.js';
import {Heading} from './controls.js';

/** @type {Record<string, string>} */
const tones = {ran: 'ok', aborted: 'warn', lockout: 'bad'};

/** @param {number|undefined} seconds @param {number|undefined} plusMinus */
const timed = (seconds, plusMinus) =>
  seconds === undefined ? undefined : html`${seconds.toFixed(1)} s <small>±${(plusMinus ?? 0).toFixed(1)}</small>`;
/** @param {number|undefined} value @param {string|undefined} unit */
const measured = (value, unit) => value === undefined ? undefined : withUnit(Math.round(value * 10) / 10, unit);

/** Returns the phases of all runs, in the order of the longest start. @param {Run[]} runs */
function phasesOf(runs) {
  const starts = runs.map(run => run.start_phases ?? []).sort((a, b) => b.length - a.length);
  return [...new Map(starts.flat().map(({phase, text}) => [phase, text]))];
}

/** @param {{runs: Run[], flameUnit?: string}} props */
export function Starts({runs, flameUnit}) {
  /** @param {string} label @param {(run: Run) => unknown} cell */
  const row = (label, cell) => runs.some(run => cell(run) !== undefined) && html`
    <tr><th scope="row">${label}</th>${runs.map(run => html`<td>${cell(run) ?? '–'}</td>`)}</tr>`;
  const phaseRow = (/** @type {[number, string|undefined]} */ [phase, text]) => row(`${phase} ${text ?? ''}`, run => {
    const time = run.start_phases?.find(other => other.phase === phase);
    return timed(time?.seconds, time?.plus_minus);
  });
  const heading = (/** @type {Run} */ run) => {
    const time = Date.parse(run.started ?? run.time);
    return html`<th scope="col">${run.started ? '' : 'before '}${day(time)}<br />${clock(time)}</th>`;
  };
  const table = () => html`
    <div class="starts" tabindex="0" role="group" aria-label="Last starts, the newest first">
      <table>
        <thead><tr><th scope="col">Start</th>${runs.map(heading)}</tr></thead>
        <tbody>
          ${row('Outcome', run => run.outcome && html`<span class="tag ${tones[run.outcome]}">${run.outcome}</span>`)}
          ${row('Fuel', run => run.fuel_text)}
          ${phasesOf(runs).map(phaseRow)}
          ${row('To operation', run => timed(run.seconds_to_operation, run.seconds_to_operation_plus_minus))}
          ${row('Flame at ignition', run => measured(run.flame_at_ignition, flameUnit))}
          ${row('Measured after', run => timed(run.flame_after_seconds, run.flame_after_seconds_plus_minus))}
          ${row('Flame settled', run => measured(run.flame_settled, flameUnit))}
          ${row('Fired', run => run.seconds_fired === undefined ? undefined : duration(1000 * run.seconds_fired))}
          ${row('Mean output', run => measured(run.mean_output, '%'))}
          ${row('Starts not seen before', run => run.unseen_starts)}
        </tbody>
      </table>
    </div>`;
  return html`
    <section class="card" data-key="starts">
      <${Heading} title="Last starts" />
      ${runs.length ? table() : html`<p class="muted">A start is listed here once its flame is out.</p>`}
    </section>`;
}
