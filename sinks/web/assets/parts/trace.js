// Draws one point of a recording. Nothing is drawn across what was not read.

/** @import {Trace} from '../lib/types.js' */
import {withUnit, words} from '../lib/format.js';
import {classes, html} from '../lib/html.js';

/**
 * @typedef {{from: number, to: number, tick: number}} Span
 *   Milliseconds from the event. `tick` is the time between two labels of the axis.
 * @typedef {{time: number, value: number}} Read
 */

/** The drawing's own size. */
const width = 10_000;
const height = 100;
const drawing = {viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: 'none'};
/** A larger step between two reads, as a share of the row's scale, is a jump. */
const largestStep = 1 / 6;

/** @param {Trace} trace */
export const isBit = trace => trace.role === 'input' || trace.role === 'output_bit';

/** @param {number} time @param {Span} span */
export const share = (time, span) => (time - span.from) / (span.to - span.from);

/** @param {number} share */
export const percent = share => `${100 * share}%`;

/** @param {number} time @param {Span} span */
const x = (time, span) => Math.round(width * share(time, span));

/** @param {Trace} trace @param {Span} span */
export function drawTrace(trace, span) {
  if (trace.role === 'phase') return band(trace, span);
  return isBit(trace) ? strip(trace, span) : line(trace, span);
}

/**
 * The longest that a read may be followed by none, before one counts as missed. It goes by the reads nearby, since
 * a burner is read more often at some times than at others. A shared line's turns can take up to 3 s.
 * @param {Trace} trace @param {number} i
 */
function longestPause({times_ms: times}, i) {
  const before = medianPause(times.slice(Math.max(0, i - 5), i + 1));
  const after = medianPause(times.slice(i + 1, i + 7));
  return Math.min(30_000, Math.max(3000, 1.8 * before, 1.8 * after));
}

/** @param {number[]} times */
function medianPause(times) {
  const pauses = times.slice(1).map((time, i) => time - times[i]).sort((a, b) => a - b);
  return pauses[Math.floor(pauses.length / 2)] ?? 0;
}

/** @param {Trace} trace @param {number} time */
export function valueAt(trace, time) {
  const i = trace.times_ms.filter(at => at <= time).length - 1;
  if (i < 0 || time - trace.times_ms[i] > longestPause(trace, i)) return 'not read';
  const value = trace.values[i];
  if (typeof value === 'string') return words(value);
  const text = trace.texts?.[value];
  if (isBit(trace)) return text ?? (value ? 'on' : 'off');
  if (text) return trace.role === 'phase' ? `${value} ${text}` : text;
  return withUnit(value, trace.unit);
}

/**
 * Splits a point's reads into runs that may be joined, and leaves out those that do not touch the span.
 * @param {Trace} trace @param {Span} span @param {(before: number, after: number) => boolean} alike
 */
function runs(trace, span, alike) {
  const {times_ms: times, values} = trace;
  /** @type {Read[][]} */
  const all = [];
  values.forEach((value, i) => {
    if (typeof value === 'string' || times[i + 1] < span.from || times[i - 1] > span.to) return;
    const before = values[i - 1];
    const joins = typeof before === 'number' && times[i] - times[i - 1] <= longestPause(trace, i - 1) &&
      alike(before, value);
    if (!all.length || !joins) all.push([]);
    all[all.length - 1].push({time: times[i], value});
  });
  return all;
}

/** @param {Read[]} reads @param {Span} span @param {number} top */
function ticks(reads, span, top) {
  return html`<path class="ticks" d=${reads.map(({time}) => `M${x(time, span)},${top}V${height}`).join('')} />`;
}

/** @param {Trace} trace @param {Span} span */
function band(trace, span) {
  const all = runs(trace, span, (before, after) => before === after);
  let dark = true;
  const blocks = all.map((run, i) => {
    const left = Math.max(0, share(run[0].time, span));
    const right = Math.min(1, share(run[run.length - 1].time, span));
    if (right < left) return null;
    const {value} = run[0];
    if (value !== all[i - 1]?.[0].value) dark = !dark;
    // A label that does not fit wraps out of sight, so that half a number is never shown.
    return html`
      <div class=${classes('block', dark && 'dark')} style=${{left: percent(left), width: percent(right - left)}}>
        <i></i><b>${value}</b><span>${trace.texts?.[value]}</span>
      </div>`;
  });
  return html`${blocks}<svg ...${drawing}>${ticks(all.flat(), span, 85)}</svg>`;
}

/** @param {Trace} trace @param {Span} span */
function strip(trace, span) {
  const all = runs(trace, span, (before, after) => before === after);
  const on = all.filter(([{value}]) => value !== 0);
  const off = all.filter(([{value}]) => value === 0);
  const across = (/** @type {Read[]} */ run, /** @type {number} */ top) =>
    `M${x(run[0].time, span)},${top}H${x(run[run.length - 1].time, span)}`;
  return html`
    <svg ...${drawing}>
      <path class="on" d=${on.map(run => `${across(run, 0)}V${height}H${x(run[0].time, span)}Z`).join('')} />
      <path class="off" d=${off.map(run => across(run, 95)).join('')} />
      <path class="lone" d=${on.filter(run => run.length === 1).map(run => `${across(run, 0)}V${height}`).join('')} />
      ${ticks(on.flat(), span, 0)}${ticks(off.flat(), span, 72)}
    </svg>`;
}

/** A process value fills its row. The others are drawn on their whole scale. @param {Trace} trace */
function scaleOf(trace) {
  const numbers = trace.values.filter(value => typeof value === 'number');
  const low = numbers.reduce((a, b) => Math.min(a, b));
  const high = numbers.reduce((a, b) => Math.max(a, b));
  if (trace.role === 'process') return {low, high};
  return {low: Math.min(0, low), high: Math.max({'%': 100, '°': 90}[trace.unit ?? ''] ?? 1, high)};
}

/** @param {Trace} trace @param {Span} span */
function line(trace, span) {
  const {low, high} = scaleOf(trace);
  const y = (/** @type {number} */ value) => (height * (high > low ? (high - value) / (high - low) : 0.5)).toFixed(1);
  const all = runs(trace, span, (before, after) => Math.abs(after - before) <= largestStep * (high - low));
  const points = all.map(run => run.map(({time, value}) => `${x(time, span)},${y(value)}`));
  return html`
    <svg ...${drawing}>
      <path class="line" d=${points.map(run => `M${run.join('L')}`).join('')} />
      <path class="dots" d=${points.flat().map(point => `M${point}h0`).join('')} />
    </svg>
    <span class="scale"><span>${high}</span>${high > low && html`<span>${low}</span>`}</span>`;
}
