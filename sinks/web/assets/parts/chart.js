// Trend charts: one for each code and one for each unit, on a common time axis.

/** @import {Series, Trend} from './api.js' */
import {h} from './dom.js';
import {clock, coded, day} from './format.js';

const colours = 6;
const dark = matchMedia('(prefers-color-scheme: dark)');

/** @type {{host: HTMLElement, layout: string, trend: Trend, charts: uPlot[]}|undefined} */
let drawn;

const resizing = new ResizeObserver(() => requestAnimationFrame(() => {
  const width = drawn?.host.clientWidth;
  for (const chart of drawn?.charts ?? []) {
    if (width && width !== chart.width) chart.setSize({width, height: chart.height});
  }
}));
dark.addEventListener('change', () => drawn?.host.isConnected && drawCharts(drawn.host, drawn.trend));

/** @param {HTMLElement} host @param {Trend} trend */
export function drawCharts(host, trend) {
  const groups = grouped(trend.series);
  const layout = JSON.stringify([dark.matches, groups.map(group => group.map(series => series.point))]);
  const reused = drawn?.host === host && drawn.layout === layout ? drawn : undefined;
  if (reused?.trend === trend) return;
  const times = Array.from({length: trend.length}, (_, i) => trend.start + trend.step * i);
  const dataOf = (/** @type {Series[]} */ group) => /** @type {uPlot.AlignedData} */ ([times, ...group.map(series => series.values)]);
  if (reused) {
    const [first, last] = extent(reused.trend);
    reused.trend = trend;
    reused.charts.forEach((chart, i) => {
      const {min = first, max = last} = chart.scales.x;
      // A view that ends at the present moves on with it.
      const shift = max >= last ? extent(trend)[1] - last : 0;
      chart.setData(dataOf(groups[i]), false);
      chart.setScale('x', {min: min + shift, max: max + shift});
    });
    return;
  }
  drawn?.charts.forEach(chart => chart.destroy());
  host.replaceChildren();
  drawn = {host, layout, trend, charts: []};
  for (const group of groups) {
    const chart = new uPlot(options(group, groups.flat(), host.clientWidth), dataOf(group), host);
    chart.ctx.canvas.setAttribute('role', 'img');
    chart.ctx.canvas.setAttribute('aria-label', `Trend of ${group.map(series => series.title).join(' and ')}. The CSV file has the values.`);
    drawn.charts.push(chart);
  }
  host.append(groups.length ? zoomButtons() : h('p.empty', {}, 'There are no values in this time.'));
  resizing.disconnect();
  resizing.observe(host);
}

/** @param {Trend} trend */
const extent = trend => [trend.start, trend.start + trend.step * (trend.length - 1)];

/** Dragging zooms too, but only with a mouse. */
function zoomButtons() {
  /** @type {[text: string, scale: number, shift: number][]} */
  const moves = [['Earlier', 1, -0.5], ['Zoom in', 1 / 3, 0], ['Zoom out', 3, 0], ['Later', 1, 0.5]];
  return h('div.zoom', {}, moves.map(([text, scale, shift]) => {
    const button = h('button.button', {type: 'button'}, text);
    button.addEventListener('click', () => moveView(scale, shift));
    return button;
  }));
}

/** @param {number} scale @param {number} shift In widths of the view. */
function moveView(scale, shift) {
  if (!drawn) return;
  const [first, last] = extent(drawn.trend);
  const {min = first, max = last} = drawn.charts[0].scales.x;
  const width = Math.min(last - first, Math.max(10 * drawn.trend.step, (max - min) * scale));
  const wanted = max >= last && !shift ? last : (min + max + width) / 2 + shift * width;
  const end = Math.min(last, Math.max(first + width, wanted));
  for (const chart of drawn.charts) chart.setScale('x', {min: end - width, max: end});
}

/** @param {Series[]} all */
function grouped(all) {
  /** @type {Map<string, Series[]>} */
  const groups = new Map();
  for (const series of all.filter(({values}) => values.some(value => value !== null))) {
    const key = series.stepped || !series.unit ? `point ${series.point}` : `unit ${series.unit}`;
    groups.set(key, [...groups.get(key) ?? [], series]);
  }
  return [...groups.values()];
}

/** @param {string} name */
const style = name => getComputedStyle(document.documentElement).getPropertyValue(name);

/** @param {Series[]} group @param {Series[]} all @param {number} width @returns {uPlot.Options} */
function options(group, all, width) {
  /** @type {uPlot.Axis} */
  const axis = {stroke: style('--muted'), font: `11px ${style('--font')}`, grid: {stroke: style('--line'), width: 1}, ticks: {show: false}};
  const colourOf = (/** @type {Series} */ series) => style(`--series-${all.indexOf(series) % colours}`);
  const [{stepped, unit}] = group;
  return {
    width,
    height: stepped ? 120 : 170,
    padding: [8, 16, 0, 0],
    legend: {markers: {fill: (_, index) => index ? colourOf(group[index - 1]) : 'none'}},
    cursor: {sync: {key: 'trends'}, y: false},
    axes: [
      {...axis, size: 26, space: 56, values: (_, times, __, ___, step) => times.map(time => timeLabel(time, step))},
      {...axis, size: 62, space: 26, values: (_, values) => values.map(value => `${Number(value.toPrecision(8))} ${unit}`)},
    ],
    series: [
      {label: 'Time', class: 'u-time', value: (_, time) => time === null ? '' : `${day(time * 1000)} ${clock(time * 1000)}`},
      ...group.map(series => line(series, colourOf(series))),
    ],
    hooks: {drawClear: [thinCrowdedLines], draw: [markLockouts]},
  };
}

/** @param {number} time @param {number} step */
function timeLabel(time, step) {
  const text = clock(time * 1000);
  return text === '00:00:00' ? day(time * 1000) : step < 60 ? text : text.slice(0, 5);
}

/** @param {Series} series @param {string} stroke @returns {uPlot.Series} */
function line(series, stroke) {
  return {
    label: series.title,
    stroke,
    width: 1.5,
    paths: series.stepped ? uPlot.paths.stepped?.({align: 1}) : undefined,
    points: {show: false, size: 4, fill: stroke, filter: loneValues},
    value: (_, value, __, pointedAt) => {
      if (pointedAt === null) return '';
      if (value === null) return '–';
      const text = series.texts?.[value];
      return text ? coded(value, text) : `${series.stepped || Math.abs(value) >= 1000 ? Number(value.toFixed(1)) : Number(value.toPrecision(4))} ${series.unit}`;
    },
  };
}

/** Finds the values between two gaps, which a line would not show. @param {uPlot} chart @param {number} index */
function loneValues(chart, index) {
  const values = chart.data[index];
  const known = (/** @type {number} */ at) => typeof values[at] === 'number';
  const lone = [...values.keys()].filter(at => known(at) && !known(at - 1) && !known(at + 1));
  return lone.length ? lone : null;
}

/** Lets one series show through another where many values share a pixel. @param {uPlot} chart */
function thinCrowdedLines(chart) {
  const [from, to] = chart.series[0].idxs ?? [0, 0];
  const crowded = to - from > 3 * chart.width;
  for (const series of chart.series.slice(1)) Object.assign(series, crowded ? {width: 1, alpha: 0.45} : {width: 1.5, alpha: 1});
}

/** @param {uPlot} chart */
function markLockouts(chart) {
  if (!drawn) return;
  const {ctx, bbox: {top, height}} = chart;
  const {min = 0, max = 0} = chart.scales.x;
  const pixel = devicePixelRatio;
  ctx.save();
  ctx.fillStyle = style('--bad');
  for (const time of drawn.trend.lockouts) {
    // The last step is drawn at its start, so a lockout within it lies just past the axis.
    if (time < min || time >= max + drawn.trend.step) continue;
    const x = Math.round(chart.valToPos(Math.min(time, max), 'x', true));
    ctx.fillRect(x, top, pixel, height);
    ctx.fill(new Path2D(`M${x + pixel / 2},${top} l${-4 * pixel},${-7 * pixel} h${8 * pixel} z`));
  }
  ctx.restore();
}
