// One chart with its legend. Its values can be read with a mouse, a finger or the arrow keys.

/** @import {Series, Trend} from '../lib/types.js' */
/** @import {Margins} from './plot.js' */
import {useEffect, useLayoutEffect, useMemo, useRef, useState} from 'preact/hooks';
import {clock, coded, date, isKnownByNumber, withUnit} from '../lib/format.js';
import {html} from '../lib/html.js';
import {marginsOf, numberText, plotData, plotOptions} from './plot.js';

/**
 * @typedef {{from: number, to: number}} Span In Unix seconds.
 * @typedef {{series: Series, key: string, label: string, colour: number, remove?: () => void}} Line
 * @typedef {object} ChartProps
 * @property {Trend} trend
 * @property {Line[]} lines
 * @property {Span} span
 * @property {number} [cursor] The time that all charts show the values of. Without it, they show the newest.
 * @property {(time?: number) => void} onCursor
 * @property {(span: Span) => void} onZoom
 */

/** @param {ChartProps} props */
export function Chart(props) {
  const {trend, lines, span, cursor, onCursor} = props;
  const stepAt = (/** @type {number} */ time) => (time - trend.start) / trend.step;
  const first = Math.max(0, Math.ceil(stepAt(span.from)));
  const last = Math.max(first, Math.min(trend.length - 1, Math.floor(stepAt(span.to))));
  const within = (/** @type {number} */ step) => Math.min(last, Math.max(first, Math.round(step)));
  const timeOf = (/** @type {number} */ step) => trend.start + trend.step * step;
  const step = cursor === undefined ? newestKnown(lines, first, last) : within(stepAt(cursor));
  const when = timeText(timeOf(step), trend.step);
  const margins = useMemo(() => marginsOf(trend), [trend]);
  const host = usePlot(props, margins);

  const point = (/** @type {PointerEvent} */ event) => {
    const box = host.current?.querySelector('.u-over')?.getBoundingClientRect();
    if (box) onCursor(span.from + (span.to - span.from) * (event.clientX - box.left) / box.width);
  };
  const press = (/** @type {KeyboardEvent} */ event) => {
    const wanted = movedByKey(event.key, step, first, last);
    if (wanted === undefined) return;
    event.preventDefault();
    onCursor(timeOf(within(wanted)));
  };
  const share = Math.min(1, Math.max(0, (timeOf(step) - span.from) / (span.to - span.from)));
  const spoken = lines.map(({label, series}) => `${label} ${valueText(series, step)}`).join(', ');
  // A finger leaves as soon as it is lifted, and its values should stay.
  const leave = (/** @type {PointerEvent} */ event) => event.pointerType === 'mouse' && onCursor(undefined);
  return html`
    <figure class="chart">
      <figcaption class="legend">
        ${lines.map(line => html`<${LegendEntry} key=${line.key} line=${line} step=${step} />`)}
        <time>${when}</time>
      </figcaption>
      <div class="chart-area" role="slider" tabindex="0" aria-valuemin=${first} aria-valuemax=${last}
        aria-label="Trend of ${lines.map(line => line.label).join(' and ')}"
        aria-valuenow=${step} aria-valuetext="${when}: ${spoken}"
        onPointerDown=${point} onPointerMove=${point} onPointerLeave=${leave} onKeyDown=${press}>
        <div ref=${host}></div>
        ${cursor !== undefined && html`
          <div class="cursor" style=${{left: `${margins.left}px`, right: `${margins.right}px`}}>
            <i style=${{left: `${100 * share}%`}}></i>
          </div>`}
      </div>
    </figure>`;
}

/** @param {{line: Line, step: number}} props */
function LegendEntry({line: {series, label, colour, remove}, step}) {
  const [low, high] = [series.min?.[step], series.max?.[step]]
    .map(value => typeof value === 'number' ? numberText(series, value) : '');
  const spread = !series.texts && low !== high;
  return html`
    <p>
      <i style=${{background: `var(--series-${colour})`}}></i>
      <span title=${label}>${label}</span>
      <b>${valueText(series, step)}</b>
      ${spread && html`
        <small class=${low.length + high.length > 12 ? 'long' : ''}>
          ${!series.stepped && 'mean of '}${low} to ${high}
        </small>`}
      ${remove && html`<button aria-label="Remove ${label}" onClick=${remove}>×</button>`}
    </p>`;
}

/**
 * Returns where a slider's key leads, or nothing for any other key.
 * @param {string} key @param {number} step @param {number} first @param {number} last
 */
export function movedByKey(key, step, first, last) {
  const page = Math.max(1, Math.round((last - first) / 10));
  return new Map([
    ['ArrowLeft', step - 1], ['ArrowRight', step + 1], ['PageUp', step - page], ['PageDown', step + page],
    ['Home', first], ['End', last],
  ]).get(key);
}

/** @param {Line[]} lines @param {number} first @param {number} last */
function newestKnown(lines, first, last) {
  for (let step = last; step >= first; step--) {
    if (lines.some(({series}) => typeof series.values[step] === 'number')) return step;
  }
  return last;
}

/** @param {number} time @param {number} step Both in seconds. */
function timeText(time, step) {
  return `${date(1000 * time)}, ${clock(1000 * time).slice(0, step < 60 ? 8 : 5)}`;
}

/** @param {Series} series @param {number} step */
function valueText(series, step) {
  const value = series.values[step] ?? null;
  if (value === null) return '–';
  const text = series.texts?.[value];
  if (!text) return withUnit(numberText(series, value), series.unit);
  return isKnownByNumber(series.point) ? coded(numberText(series, value), text) : text;
}

function useDarkTheme() {
  const dark = matchMedia('(prefers-color-scheme: dark)');
  const [isDark, setDark] = useState(dark.matches);
  useEffect(() => {
    dark.onchange = () => setDark(dark.matches);
    return () => {
      dark.onchange = null;
    };
  }, []);
  return isDark;
}

/** Keeps a uPlot in the element that gets `host` as its ref. @param {ChartProps} props @param {Margins} margins */
function usePlot(props, margins) {
  const {trend, lines, span} = props;
  const host = useRef(/** @type {HTMLDivElement|null} */ (null));
  const plot = useRef(/** @type {uPlot|undefined} */ (undefined));
  const latest = useRef(props);
  latest.current = props;
  const looks = lines.map(({colour, series}) => [colour, Boolean(series.min)]);
  const layout = JSON.stringify([useDarkTheme(), margins, looks]);

  useLayoutEffect(() => {
    const element = host.current;
    if (!element) return undefined;
    const size = () => ({width: element.clientWidth, height: element.clientHeight});
    const options = {...size(), ...plotOptions(lines, margins, () => latest.current)};
    const chart = new uPlot(options, plotData(trend, lines), element);
    const resizing = new ResizeObserver(() => requestAnimationFrame(() => chart.setSize(size())));
    resizing.observe(element);
    plot.current = chart;
    return () => {
      resizing.disconnect();
      chart.destroy();
    };
  }, [layout]);
  useLayoutEffect(() => plot.current?.setData(plotData(trend, lines)), [trend, span.from, span.to]);
  return host;
}
