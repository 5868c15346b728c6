// The small trend at the foot of a device's card.

/** @import {Values} from '../lib/types.js' */
import {rounded, withUnit} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';

const hours = 3;
const height = 40;
const margin = 4;

/** Draws the first measurement that has a trend. @param {{device: string, turn: number}} props */
export function Spark({device, turn}) {
  // Each card asks once a minute, and in a second of its own.
  const minute = Math.floor((useLive().plant.now / 1000 + turn) / 60);
  const trend = useAnswer('trend', {device, minutes: hours * 60}, minute).value;
  const series = trend?.series.find(({stepped, values}) => !stepped && known(values).length > 1);
  if (!series) return null;
  const low = Math.min(...known(series.values));
  const high = Math.max(...known(series.values));
  const share = (/** @type {number} */ value) => high > low ? (value - low) / (high - low) : 0.5;
  const y = (/** @type {number} */ value) => (height - margin - (height - 2 * margin) * share(value)).toFixed(1);
  const runs = runsOf(series.values).map(run => ({
    start: run[0].step, points: run.map(({step, value}) => `${step},${y(value)}`).join('L'),
  }));
  const span = rounded(low) === rounded(high) ? rounded(low) : `${rounded(low)} to ${rounded(high)}`;
  return html`
    <figure class="spark live">
      <figcaption><span>${series.title}, last ${hours} h</span><span>${withUnit(span, series.unit)}</span></figcaption>
      <svg viewBox="0 0 ${series.values.length - 1} ${height}" preserveAspectRatio="none" aria-hidden="true">
        <path class="area" d=${runs.map(({start, points}) => `M${start},${height}L${points}V${height}Z`).join('')} />
        <path class="line" d=${runs.map(({points}) => `M${points}h0`).join('')} />
      </svg>
    </figure>`;
}

/** @param {Values} values */
const known = values => values.filter(value => value !== null);

/** Splits values at their gaps. @param {Values} values */
function runsOf(values) {
  /** @type {{step: number, value: number}[][]} */
  const runs = [];
  values.forEach((value, step) => {
    if (value === null) return;
    if ((values[step - 1] ?? null) === null) runs.push([]);
    runs[runs.length - 1].push({step, value});
  });
  return runs;
}
