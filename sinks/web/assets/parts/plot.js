// How uPlot draws a chart. The legend and the cursor are our own, in chart.js.

/** @import {Series, Trend} from '../lib/types.js' */
/** @import {ChartProps, Line} from './chart.js' */
import {clock, day, rounded} from '../lib/format.js';

/** @typedef {{left: number, right: number}} Margins In pixels. */

/** They are the same for all charts of a trend, so that their time axes line up. @param {Trend} trend */
export function marginsOf(trend) {
  const sizes = trend.series.flatMap(({values, max = values}) => max.map(value => Math.abs(value ?? 0)));
  const digits = String(Math.round(sizes.reduce((a, b) => Math.max(a, b), 0))).length;
  return {left: Math.max(62, 20 + 7 * digits), right: 20};
}

/** Writes a number as the point's row does. Only a mean is rounded. @param {Series} series @param {number} value */
export function numberText({stepped, bit, hex}, value) {
  if (bit) return value ? 'on' : 'off';
  if (hex) return `0x${value.toString(16).toUpperCase().padStart(value > 0xFF ? 4 : 2, '0')}`;
  return String(stepped ? value : rounded(value));
}

/** @param {string} name */
const style = name => getComputedStyle(document.documentElement).getPropertyValue(name);

/** @param {Line[]} lines */
const withBands = lines => lines.filter(({series}) => series.min && series.max);

/**
 * Returns the times, each line's values, and then each band's maximum and minimum.
 * @param {Trend} trend @param {Line[]} lines
 */
export function plotData(trend, lines) {
  return /** @type {uPlot.AlignedData} */ ([
    Array.from({length: trend.length}, (_, i) => trend.start + trend.step * i),
    ...lines.map(({series}) => series.values),
    ...withBands(lines).flatMap(({series}) => [series.max, series.min]),
  ]);
}

/**
 * @param {Line[]} lines
 * @param {Margins} margins
 * @param {() => ChartProps} current Gives what the chart is to show now.
 * @returns {Omit<uPlot.Options, 'width'|'height'>}
 */
export function plotOptions(lines, margins, current) {
  /** @type {uPlot.Axis} */
  const axis = {
    stroke: style('--muted'), font: `11px ${style('--font')}`, grid: {stroke: style('--line'), width: 1},
    ticks: {show: false},
  };
  const colourOf = (/** @type {Line} */ line) => style(`--series-${line.colour}`);
  const bandEdge = {width: 0, points: {show: false}};
  const firstEdge = 1 + lines.length;
  return {
    padding: [10, margins.right, 0, 0],
    legend: {show: false},
    cursor: {x: false, y: false, points: {show: false}, drag: {setScale: false, dist: 8}},
    scales: {
      x: {range: () => [current().span.from, current().span.to]},
      y: {range: (_, low, high) => valueRange(low, high)},
    },
    axes: [
      {...axis, size: 26, space: 56, values: (_, times, __, ___, step) => times.map(time => timeLabel(time, step))},
      {...axis, size: margins.left, space: 26, values: (_, values) => values.map(v => valueLabel(v, lines[0]))},
    ],
    series: [
      {},
      ...lines.map(line => lineOptions(line, colourOf(line))),
      ...withBands(lines).flatMap(() => [{...bandEdge}, {...bandEdge}]),
    ],
    bands: withBands(lines).map((line, i) => ({
      series: [firstEdge + 2 * i, firstEdge + 2 * i + 1], fill: `${colourOf(line)}38`,
    })),
    hooks: {
      drawClear: [chart => thinCrowdedLines(chart, lines.length)],
      draw: [chart => markLockouts(chart, current().trend)],
      setSelect: [chart => zoomToSelection(chart, current())],
    },
  };
}

/** @param {number} time @param {number} step */
function timeLabel(time, step) {
  const text = clock(time * 1000);
  if (text === '00:00:00' || step >= 86_400) return day(time * 1000);
  return step < 60 ? text : text.slice(0, 5);
}

/** The unit is left to the legend where it has no room. @param {number} value @param {Line} line */
function valueLabel(value, {series}) {
  const {unit, texts, bit, hex} = series;
  if (bit) return value === 0 || value === 1 ? numberText(series, value) : '';
  if (texts || hex) return Number.isInteger(value) ? numberText(series, value) : ''; // codes are whole
  const number = String(Number(value.toPrecision(12)));
  return unit && number.length + unit.length < 8 ? `${number} ${unit}` : number;
}

/** uPlot would draw a line of zeros on a scale to 100. @param {number|null} low @param {number|null} high */
function valueRange(low, high) {
  return low || high ? uPlot.rangeNum(low ?? 0, high ?? 0, 0.1, true) : /** @type {[number, number]} */ ([0, 1]);
}

/** @param {Line} line @param {string} stroke @returns {uPlot.Series} */
function lineOptions({series}, stroke) {
  return {
    stroke,
    width: 1.5,
    paths: series.stepped ? uPlot.paths.stepped?.({align: 1}) : undefined,
    points: {show: false, size: 4, fill: stroke, filter: loneValues},
  };
}

/** Finds the values between two gaps, which a line would not show. @param {uPlot} chart @param {number} index */
function loneValues(chart, index) {
  const values = chart.data[index];
  const known = (/** @type {number} */ at) => typeof values[at] === 'number';
  const lone = [...values.keys()].filter(at => known(at) && !known(at - 1) && !known(at + 1));
  return lone.length ? lone : null;
}

/** Lets one line show through another where many values share a pixel. @param {uPlot} chart @param {number} lines */
function thinCrowdedLines(chart, lines) {
  const [from, to] = chart.series[0].idxs ?? [0, 0];
  const look = to - from > 3 * chart.width ? {width: 1, alpha: 0.55} : {width: 1.5, alpha: 1};
  for (const series of chart.series.slice(1, 1 + lines)) Object.assign(series, look);
}

/** @param {uPlot} chart @param {Trend} trend */
function markLockouts(chart, trend) {
  const {ctx, bbox: {top, height}} = chart;
  const {min = 0, max = 0} = chart.scales.x;
  const pixel = devicePixelRatio;
  ctx.save();
  ctx.fillStyle = style('--bad');
  for (const time of trend.lockouts) {
    // The last step is drawn at its start, so a lockout within it lies just past the axis.
    if (time < min || time >= max + trend.step) continue;
    const x = Math.round(chart.valToPos(Math.min(time, max), 'x', true));
    ctx.fillRect(x, top, pixel, height);
    ctx.fill(new Path2D(`M${x + pixel / 2},${top} l${-4 * pixel},${-7 * pixel} h${8 * pixel} z`));
  }
  ctx.restore();
}

/** @param {uPlot} chart @param {ChartProps} props */
function zoomToSelection(chart, {onZoom}) {
  const {left, width} = chart.select;
  if (width > 0) onZoom({from: chart.posToVal(left, 'x'), to: chart.posToVal(left + width, 'x')});
  chart.setSelect({left: 0, top: 0, width: 0, height: 0}, false);
}
