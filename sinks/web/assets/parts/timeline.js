// A recording on one time axis: a row for each point. It is made of shares of the width, so it fits any screen and paper.

/** @import {Recording, Trace} from './api.js' */
import {h} from './dom.js';
import {offset, words} from './format.js';

/**
 * @typedef {object} View Its times are milliseconds from the event.
 * @property {number} from
 * @property {number} to
 * @property {number} tick The time between two labels of the axis.
 * @property {number} rest Where the cursor stands while nobody points.
 * @property {string} kind The event's.
 * @property {string[]} changed The points that the event names.
 *
 * @typedef {{time: number, value: number}} Read
 */

/** The drawing's own width and height. */
const [width, height] = [10_000, 100];
/** A larger step between two reads, as a share of the row's scale, is a jump. */
const largestStep = 1 / 6;

const groups = [
  {roles: ['phase']},
  {title: 'Flame, output and actuators', roles: ['flame', 'output', 'actuator']},
  {title: 'Inputs', roles: ['input']},
  {title: 'Outputs', roles: ['output_bit']},
  {title: 'Process values', roles: ['process']},
];

/** @param {Trace} trace */
const isBit = trace => trace.role === 'input' || trace.role === 'output_bit';

/** @param {number} time @param {View} view */
const share = (time, view) => (time - view.from) / (view.to - view.from);

/** @param {number} time @param {View} view */
const x = (time, view) => Math.round(width * share(time, view));

/** The content policy forbids style attributes, but not this. @template {Element & ElementCSSInlineStyle} E @param {E} element @param {Record<string, number>} shares */
function placed(element, shares) {
  for (const [name, value] of Object.entries(shares)) element.style.setProperty(name, `${100 * value}%`);
  return element;
}

/** @param {Recording} recording @param {View} view */
export function timeline(recording, view) {
  /** @type {{trace: Trace, readout: Element}[]} */
  const readouts = [];
  const row = (/** @type {Trace} */ trace) => {
    const readout = h('span.readout');
    readouts.push({trace, readout});
    return h(`div.trace.${trace.role}.${view.changed.includes(trace.point) ? 'changed' : ''}`, {'data-point': trace.point},
      h('p', {}, h('span', {}, trace.title), readout),
      h('div.plot', {role: 'img', 'aria-label': `${trace.title} over time. The CSV file has the values.`},
        trace.role === 'phase' ? band(trace, view) : isBit(trace) ? strip(trace, view) : line(trace, view)));
  };
  const cursorTimes = [h('span.readout'), h('span.readout')];
  const [top, bottom] = cursorTimes.map(time => h('div.trace.axis', {}, h('p', {}, h('span', {}, 'Latest reads at'), time), axis(view)));
  const root = h('div.timeline', {},
    top,
    groups.flatMap(({title, roles}) => {
      const traces = recording.series.filter(trace => roles.includes(trace.role));
      const idle = traces.filter(trace => trace.idle);
      return traces.length === 0 ? [] : h('div.traces', {},
        title && h('h3', {}, title),
        traces.filter(trace => !trace.idle).map(row),
        idle.length > 0 && h('p.muted.idle', {}, `${isBit(idle[0]) ? 'Off' : '0'} at every read: ${idle.map(trace => trace.title).join(', ')}`));
    }),
    bottom);

  const pointAt = (/** @type {number} */ time) => {
    placed(root, {'--cursor': share(time, view)});
    for (const label of cursorTimes) label.textContent = offset(time);
    for (const {trace, readout} of readouts) readout.textContent = valueAt(trace, time);
  };
  const follow = (/** @type {Event} */ event) => {
    const box = event.target instanceof Element && event.target.closest('.plot')?.getBoundingClientRect();
    if (box && event instanceof PointerEvent) pointAt(view.from + (view.to - view.from) * (event.clientX - box.left) / box.width);
  };
  root.addEventListener('pointermove', follow);
  root.addEventListener('pointerdown', follow);
  // A finger leaves as soon as it is lifted, and its values should stay.
  root.addEventListener('pointerleave', event => event instanceof PointerEvent && event.pointerType === 'mouse' && pointAt(view.rest));
  pointAt(view.rest);
  return placed(root, {'--error': share(0, view)});
}

/** @param {View} view */
function axis(view) {
  const labels = [];
  for (let time = view.from; time < view.to; time += view.tick) {
    const text = time === 0 ? `${view.kind} seen` : view.tick >= 60_000 ? `−${-time / 60_000} min` : offset(time).replace('.0', '');
    labels.push(placed(h(`span.${time === 0 ? 'error' : ''}`, {}, text), {left: share(time, view)}));
  }
  return h('div.plot', {}, labels);
}

/**
 * The longest that a read may be followed by none, before one counts as missed. It goes by the
 * reads nearby, since a burner is read more often at some times than at others. A shared line's turns can take up to 3 s.
 * @param {Trace} trace @param {number} i
 */
function longestPause({times_ms: times}, i) {
  const usual = (/** @type {number[]} */ near) => near.slice(1).map((time, n) => time - near[n]).sort((a, b) => a - b)[Math.floor((near.length - 1) / 2)] ?? 0;
  return Math.min(30_000, Math.max(3000, 1.8 * usual(times.slice(Math.max(0, i - 5), i + 1)), 1.8 * usual(times.slice(i + 1, i + 7))));
}

/** @param {Trace} trace @param {number} time */
function valueAt(trace, time) {
  const i = trace.times_ms.filter(at => at <= time).length - 1;
  if (i < 0 || time - trace.times_ms[i] > longestPause(trace, i)) return 'not read';
  const value = trace.values[i];
  if (typeof value === 'string') return words(value);
  const text = trace.texts?.[value];
  if (isBit(trace)) return text ?? (value ? 'on' : 'off');
  return trace.unit === '°' ? `${value}°` : `${value} ${text ?? trace.unit ?? ''}`;
}

/**
 * Splits a point's reads into runs that may be joined, and leaves out those that do not touch the view.
 * @param {Trace} trace @param {View} view @param {(before: number, after: number) => boolean} alike
 */
function runs(trace, view, alike) {
  /** @type {Read[][]} */
  const all = [];
  trace.values.forEach((value, i) => {
    const [time, before] = [trace.times_ms[i], trace.values[i - 1]];
    if (typeof value === 'string' || trace.times_ms[i + 1] < view.from || trace.times_ms[i - 1] > view.to) return;
    if (!all.length || typeof before !== 'number' || time - trace.times_ms[i - 1] > longestPause(trace, i - 1) || !alike(before, value)) all.push([]);
    all[all.length - 1].push({time, value});
  });
  return all;
}

/** @param {...(Element|false)} paths */
const drawing = (...paths) => h('svg', {viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: 'none'}, paths);

/** @param {Read[]} reads @param {View} view @param {number} top */
const ticks = (reads, view, top) => h('path.ticks', {d: reads.map(({time}) => `M${x(time, view)},${top}V${height}`).join('')});

/** @param {Trace} trace @param {View} view */
function band(trace, view) {
  const all = runs(trace, view, (before, after) => before === after);
  let dark = true;
  const blocks = all.flatMap((run, i) => {
    const [left, right] = [run[0], run[run.length - 1]].map(({time}) => share(time, view));
    if (right < 0 || left > 1) return [];
    const {value} = run[0];
    if (value !== all[i - 1]?.[0].value) dark = !dark;
    // A label that does not fit wraps out of sight, so that half a number is never shown.
    const block = h(`div.block.${dark ? 'dark' : ''}`, {}, h('i'), h('b', {}, String(value)), h('span', {}, trace.texts?.[value]));
    return placed(block, {left: Math.max(0, left), width: Math.min(1, right) - Math.max(0, left)});
  });
  return [...blocks, drawing(ticks(all.flat(), view, 85))];
}

/** @param {Trace} trace @param {View} view */
function strip(trace, view) {
  const all = runs(trace, view, (before, after) => before === after);
  const [on, off] = [all.filter(([{value}]) => value !== 0), all.filter(([{value}]) => value === 0)];
  const span = (/** @type {Read[]} */ run, /** @type {number} */ top) => `M${x(run[0].time, view)},${top}H${x(run[run.length - 1].time, view)}`;
  return [drawing(
    h('path.on', {d: on.map(run => `${span(run, 0)}V${height}H${x(run[0].time, view)}Z`).join('')}),
    h('path.off', {d: off.map(run => span(run, 95)).join('')}),
    h('path.lone', {d: on.filter(run => run.length === 1).map(run => `${span(run, 0)}V${height}`).join('')}),
    ticks(on.flat(), view, 0), ticks(off.flat(), view, 72))];
}

/** @param {Trace} trace @param {View} view */
function line(trace, view) {
  const numbers = trace.values.filter(value => typeof value === 'number');
  let [low, high] = [numbers.reduce((a, b) => Math.min(a, b)), numbers.reduce((a, b) => Math.max(a, b))];
  if (trace.role !== 'process') [low, high] = [Math.min(0, low), Math.max({'%': 100, '°': 90}[trace.unit ?? ''] ?? 1, high)];
  const y = (/** @type {number} */ value) => (high > low ? height * (high - value) / (high - low) : height / 2).toFixed(1);
  const all = runs(trace, view, (before, after) => Math.abs(after - before) <= largestStep * (high - low));
  const points = all.map(run => run.map(({time, value}) => `${x(time, view)},${y(value)}`));
  return [
    drawing(h('path.line', {d: points.map(run => `M${run.join('L')}`).join('')}), h('path.dots', {d: points.flat().map(point => `M${point}h0`).join('')})),
    h('span.scale', {}, h('span', {}, String(high)), high > low && h('span', {}, String(low))),
  ];
}
