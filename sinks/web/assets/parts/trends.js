// The trends of a device's page. The URL holds the points (`point`), the range, and the zoom (`from` and `to`).

/** @import {Device, Trend} from '../lib/types.js' */
/** @import {Line, Span} from './chart.js' */
import {useState} from 'preact/hooks';
import {link} from '../lib/api.js';
import {classes, html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {setQuery, toggled} from '../lib/route.js';
import {Chart} from './chart.js';
import {Compare} from './compare.js';
import {Choices, Download, Heading, Loaded} from './controls.js';

/** The numbers of the theme's colours, in an order that keeps neighbours apart. Each line has one of its own. */
const colours = [1, 3, 2, 5, 4, 0, 6, 7];
export const mostPlotted = colours.length;

/** A year has more hours than a screen has pixels. The CSV file has every step. */
const mostSteps = 1500;

const ranges = [
  {text: 'Live', id: 'live', minutes: 10},
  {text: '1 h', id: '1h', minutes: 60},
  {text: '6 h', id: '6h', minutes: 360},
  {text: '24 h', id: '24h', minutes: 1440},
  {text: '7 d', id: '7d', minutes: 7 * 1440},
  {text: '30 d', id: '30d', minutes: 30 * 1440},
  {text: '1 y', id: '1y', minutes: 365 * 1440},
];
const [liveRange, , usualRange] = ranges;

/** @param {{device: Device, query: URLSearchParams}} props */
export function Trends({device, query}) {
  const {plant} = useLive();
  const points = query.getAll('point');
  const range = ranges.find(({id}) => id === query.get('range')) ?? usualRange;
  const zoom = zoomOf(query);
  const asked = {
    device: device.name, point: points, ...zoom,
    ...range === liveRange ? {live: 1} : zoom ? {} : {minutes: range.minutes},
  };
  const changes = [Math.floor(plant.now / 60_000), device.alerts[0]?.since, device.status];
  const answer = useAnswer('trend', {...asked, width: mostSteps}, range === liveRange ? plant.now : changes.join());
  const now = Math.floor(plant.now / 1000);
  const whole = {from: now - 60 * range.minutes, to: now};
  const shortest = range === liveRange ? 10 : 600;
  const setZoom = (/** @type {Span} */ span) => setQuery(fitted(span, whole, shortest));
  const options = ranges.map(r => ({text: r.text, changes: {range: r.id, from: '', to: ''}, current: r === range}));
  return html`
    <section class=${classes('card trends', points.length > 0 && 'picked')} aria-label="Trends">
      <${Heading} title="Trends">
        <${Compare} device=${device} points=${points} shown=${answer.value?.series ?? []} />
        <${Download} href=${link('trend.csv', asked)}>CSV<//>
        ${points.length > 0 && html`<button class="button" onClick=${() => setQuery({point: []})}>Clear</button>`}
      <//>
      <${Choices} label="Time range" options=${options} />
      <${Loaded} answer=${answer}>
        ${(/** @type {Trend} */ trend) => html`
          <${Charts} device=${device.name} trend=${trend} points=${points} zoom=${zoom} onZoom=${setZoom} />`}
      <//>
    </section>`;
}

/** @param {URLSearchParams} query @returns {Span|undefined} */
function zoomOf(query) {
  const from = Math.floor(Number(query.get('from')));
  const to = Math.floor(Number(query.get('to')));
  return from > 0 && to > from ? {from, to} : undefined;
}

/**
 * Turns a wanted zoom into URL parameters: it ends by now, and is no zoom once it is as wide as the range.
 * @param {Span} span @param {Span} whole @param {number} shortest
 */
function fitted(span, whole, shortest) {
  const width = Math.round(Math.max(shortest, span.to - span.from));
  if (width >= whole.to - whole.from) return {from: '', to: ''};
  const to = Math.min(whole.to, Math.max(whole.from + width, Math.round((span.from + span.to + width) / 2)));
  return {from: to - width, to};
}

/** @param {{device: string, trend: Trend, points: string[], zoom?: Span, onZoom: (span: Span) => void}} props */
function Charts({device, trend, points, zoom, onZoom}) {
  const {titleOf} = useLive();
  const [cursor, setCursor] = useState(/** @type {number|undefined} */ (undefined));
  const span = zoom ?? {from: trend.start, to: trend.start + trend.step * (trend.length - 1)};
  const compared = trend.series.some(series => series.device !== device);
  // A point that was picked stays, so that the visitor sees that it has no values.
  const shown = trend.series.filter(({values}) => points.length > 0 || values.some(value => value !== null));
  const lines = shown.map((series, i) => {
    const key = pointKey(series, device);
    const label = compared ? `${titleOf(series.device)}: ${series.title}` : series.title;
    const remove = points.includes(key) ? () => setQuery({point: toggled(points, key, false)}) : undefined;
    return {series, key, label, colour: colours[i % colours.length], remove};
  });
  if (!lines.length) {
    return html`
      <p class="empty">There are no values in this time. Tap a row to plot it.</p>
      ${zoom && html`<${ZoomButtons} span=${span} zoomed onZoom=${onZoom} />`}`;
  }
  const hasBands = shown.some(series => series.min);
  const unstored = lines.filter(({series}) => series.live_only && trend.step >= 60).map(({label}) => label);
  return html`
    ${unstored.length > 0 && html`
      <p class="notice">The site is too large to store ${unstored.join(', ')}. Choose Live to see it.</p>`}
    <div id="charts" class="live">
      ${grouped(lines).map(group => html`
        <${Chart} key=${group.map(line => line.key).join()} trend=${trend} lines=${group} span=${span}
          cursor=${cursor} onCursor=${setCursor} onZoom=${onZoom} />`)}
    </div>
    <${ZoomButtons} span=${span} zoomed=${Boolean(zoom)} onZoom=${onZoom} />
    <p class="muted explained">
      ${trend.step < 60 ? 'Second by second.' : `The mean, or the last code or count, of each ${stepText(trend.step)}.`}
      ${hasBands && ' The shade reaches from the minimum to the maximum.'}
      ${trend.lockouts.length > 0 && ' Red lines are lockouts.'}
      ${!points.length && ' Tap a row to plot it.'}
    </p>`;
}

/** @param {number} seconds */
function stepText(seconds) {
  const [number, unit] = seconds % 3600 ? [seconds / 60, 'minute'] : [seconds / 3600, 'hour'];
  return number === 1 ? unit : `${number} ${unit}s`;
}

/** Names a point as `point` does in the URL. @param {{device: string, point: string}} of @param {string} pageDevice */
export function pointKey({device, point}, pageDevice) {
  return device === pageDevice ? point : `${device}.${point}`;
}

/**
 * Measurements with one unit share a chart. A code or counter shares one only with its like on other devices.
 * @param {Line[]} lines
 */
function grouped(lines) {
  /** @type {Map<string, Line[]>} */
  const groups = new Map();
  for (const line of lines) {
    const {stepped, unit, point} = line.series;
    const key = stepped || !unit ? `${point} in ${unit}` : unit;
    groups.set(key, [...groups.get(key) ?? [], line]);
  }
  return [...groups.values()];
}

/**
 * Dragging zooms too, but only with a mouse.
 * @param {{span: Span, zoomed: boolean, onZoom: (span: Span) => void}} props
 */
function ZoomButtons({span: {from, to}, zoomed, onZoom}) {
  const width = to - from;
  const moves = [
    {text: 'Earlier', from: from - width / 2, to: to - width / 2},
    // The newest values are the likeliest to be of interest.
    {text: 'Zoom in', from: from + (zoomed ? 1 : 2) * width / 3, to: zoomed ? to - width / 3 : to, always: true},
    {text: 'Zoom out', from: from - width, to: to + width},
    {text: 'Later', from: from + width / 2, to: to + width / 2},
  ];
  return html`
    <div class="zoom">
      ${moves.map(move => html`
        <button class="button" aria-disabled=${!zoomed && !move.always}
          onClick=${() => (zoomed || move.always) && onZoom(move)}>${move.text}</button>`)}
    </div>`;
}
