// Trend charts: one for each code and one for each unit, on a common time axis.

/** @import {Series} from './api.js' */
import {h} from './dom.js';
import {clock, coded, day} from './format.js';

/** @typedef {{times: number[], series: Series[], lockouts: number[]}} Plot Its times are Unix seconds. */

const colours = 6;
const dark = matchMedia('(prefers-color-scheme: dark)');

/** @type {{host: HTMLElement, layout: string, plot: Plot, charts: uPlot[]}|undefined} */
let drawn;

const resizing = new ResizeObserver(() => requestAnimationFrame(() => {
  const width = drawn?.host.clientWidth;
  for (const chart of drawn?.charts ?? []) {
    if (width && width !== chart.width) chart.setSize({width, height: chart.height});
  }
}));
dark.addEventListener('change', () => drawn?.host.isConnected && drawCharts(drawn.host, drawn.plot));

/** @param {HTMLElement} host @param {Plot} plot */
export function drawCharts(host, plot) {
  const groups = grouped(plot.series);
  const layout = JSON.stringify([dark.matches, groups.map(group => group.map(series => series.point))]);
  const dataOf = (/** @type {Series[]} */ group) => /** @type {uPlot.AlignedData} */ ([plot.times, ...group.map(series => series.values)]);
  if (drawn?.host === host && drawn.layout === layout) {
    if (drawn.plot === plot) return;
    const before = drawn.plot.times;
    drawn.plot = plot;
    drawn.charts.forEach((chart, i) => {
      const {min = 0, max = Infinity} = chart.scales.x;
      const zoomed = before.length > 1 && (min > before[0] || max < before[before.length - 1]);
      chart.setData(dataOf(groups[i]), !zoomed);
      if (zoomed) chart.redraw();
    });
    return;
  }
  drawn?.charts.forEach(chart => chart.destroy());
  host.replaceChildren(...groups.length ? [] : [h('p.empty', {}, 'There are no values in this time.')]);
  drawn = {host, layout, plot, charts: []};
  for (const group of groups) {
    const chart = new uPlot(options(group, groups.flat(), host.clientWidth), dataOf(group), host);
    chart.ctx.canvas.setAttribute('role', 'img');
    chart.ctx.canvas.setAttribute('aria-label', `Trend of ${group.map(series => series.title).join(' and ')}. The CSV file has the values.`);
    drawn.charts.push(chart);
  }
  resizing.disconnect();
  resizing.observe(host);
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
      {...axis, size: 26, space: 70, values: (_, times, __, ___, step) => times.map(time => timeLabel(time, step))},
      {...axis, size: 62, space: 26, values: (_, values) => values.map(value => `${Number(value.toPrecision(8))} ${unit}`)},
    ],
    series: [
      {label: 'Time', class: 'u-time', value: (_, time) => time === null ? '' : `${day(time * 1000)} ${clock(time * 1000)}`},
      ...group.map(series => line(series, colourOf(series))),
    ],
    hooks: {drawAxes: [markLockouts]},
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

/** @param {uPlot} chart */
function markLockouts(chart) {
  const {ctx, bbox} = chart;
  const {min = 0, max = 0} = chart.scales.x;
  ctx.save();
  ctx.fillStyle = style('--bad');
  for (const time of drawn?.plot.lockouts ?? []) {
    // The last minute is drawn at its start, so a lockout within it lies just past the axis.
    if (time < min || time >= max + 60) continue;
    const x = chart.valToPos(Math.min(time, max), 'x', true);
    ctx.fillRect(x - devicePixelRatio, bbox.top, 2 * devicePixelRatio, bbox.height);
  }
  ctx.restore();
}
