// A device's logbook: bars by day or month, and a burner's last starts.

/** @import {Amounts, Figures} from '../lib/types.js' */
import {link} from '../lib/api.js';
import {count, dotted, rounded, withUnit} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {setQuery} from '../lib/route.js';
import {Choices, Heading, Loaded} from './controls.js';
import {Starts} from './starts.js';

/** @typedef {{key: string, title: string, unit?: string, of: (amounts?: Amounts) => number|undefined}} Measure */

/** A period that was observed for less, in %, gets a pale bar. */
const wellObserved = 90;

/** @type {Measure[]} */
const burnerMeasures = [
  {key: 'hours_fired', title: 'Hours fired', unit: 'h', of: amounts => amounts?.hours_fired},
  {key: 'starts', title: 'Starts', of: amounts => amounts?.starts},
  {key: 'lockouts', title: 'Lockouts', of: amounts => amounts?.lockouts},
];

// The dates are local ones already, so they are written as they are.
const dayFormat = new Intl.DateTimeFormat('en-GB', {weekday: 'short', day: 'numeric', month: 'short', timeZone: 'UTC'});
const monthFormat = new Intl.DateTimeFormat('en-GB', {month: 'short', year: 'numeric', timeZone: 'UTC'});
/** @param {Figures} period */
const nameOf = period => (period.from === period.to ? dayFormat : monthFormat).format(new Date(period.from));
/** @param {Figures} period */
const isKnown = period => period.observed_percent > 0 || Object.keys(period.counters).length > 0;
/** @param {number} value @param {string} [unit] */
const amount = (value, unit) => withUnit(count(value < 100 ? Number(value.toFixed(2)) : rounded(value)), unit);

/** @param {{device: string, query: URLSearchParams}} props */
export function Logbook({device, query}) {
  const {plant} = useLive();
  const by = query.get('by') === 'month' ? 'month' : 'day';
  const answer = useAnswer('logbook', {device, by}, `${plant.revision} ${Math.floor(plant.now / 60_000)}`);
  const book = answer.value;
  if (book ? !book.periods.length : !answer.failure) return null;
  const spans = [['day', 'Days'], ['month', 'Months']].map(([key, text]) =>
    ({text, changes: {by: key, bar: ''}, current: by === key}));
  return html`
    <div class="logbook">
      <section class="card" data-key="logbook">
        <${Heading} title="Logbook">
          <${Choices} label="Logbook by" options=${spans} />
          <a href=${link('#/report', {device})}>Report</a>
        <//>
        <${Loaded} answer=${answer}>${() => html`<${Periods} periods=${book?.periods} query=${query} />`}<//>
      </section>
      ${book?.periods[0].starts !== undefined && html`<${Starts} runs=${book.runs} flameUnit=${book.flame_unit} />`}
    </div>`;
}

/** @param {Figures[]} periods @returns {Measure[]} */
function measuresOf(periods) {
  const isBurner = periods[0].starts !== undefined;
  const counters = new Map(periods.flatMap(period =>
    Object.entries(period.fuel ?? period.counters).filter(([, {value}]) => value > 0 || !isBurner)));
  /** @type {Measure[]} */
  const counted = [...counters].map(([point, {title, unit}]) =>
    ({key: point, title, unit, of: amounts => amounts?.counters?.[point]?.value}));
  return isBurner ? [...burnerMeasures, ...counted] : counted;
}

/** @param {{periods: Figures[], query: URLSearchParams}} props */
function Periods({periods, query}) {
  const measures = measuresOf(periods);
  const measure = measures.find(({key}) => key === query.get('figure')) ?? measures[0];
  if (!measure || !periods.some(isKnown)) return html`<p class="muted">Nothing is noted yet.</p>`;
  const chosen = periods.find(({from}) => from === query.get('bar')) ?? periods[periods.length - 1];
  const options = measures.map(({key, title}) => ({text: title, changes: {figure: key}, current: key === measure.key}));
  return html`
    <${Choices} label="Figure" options=${options} />
    <${Bars} periods=${periods} measure=${measure} chosen=${chosen} />
    <${Details} period=${chosen} measure=${measure} measures=${measures} />`;
}

/** @param {Figures} period @param {Measure} measure */
function valueText(period, measure) {
  const value = isKnown(period) ? measure.of(period) : undefined;
  return value === undefined ? 'not observed' : amount(value, measure.unit);
}

/**
 * The bars are one slider, for a finger and for keys.
 * @param {{periods: Figures[], measure: Measure, chosen: Figures}} props
 */
function Bars({periods, measure, chosen}) {
  const most = Math.max(...periods.map(period => measure.of(period) ?? 0));
  const bar = (/** @type {Figures} */ period) => {
    const kinds = [period === chosen && 'chosen', period.observed_percent < wellObserved && 'partial',
      measure.of(period.in_gap) && 'gap'];
    return html`
      <div key=${period.from} class=${kinds.filter(Boolean).join(' ')}>
        ${isKnown(period) && html`<i style=${{height: `${100 * (measure.of(period) ?? 0) / (most || 1)}%`}} />`}
      </div>`;
  };
  const choose = (/** @type {Event & {currentTarget: HTMLInputElement}} */ event) =>
    setQuery({bar: periods[event.currentTarget.valueAsNumber].from});
  return html`
    <p class="muted bars-top">${amount(most, measure.unit)}</p>
    <div class="bars">
      ${periods.map(bar)}
      <input type="range" min="0" max=${periods.length - 1} value=${periods.indexOf(chosen)} onInput=${choose}
        aria-label=${measure.title} aria-valuetext=${`${nameOf(chosen)}: ${valueText(chosen, measure)}`} />
    </div>
    <p class="muted bars-ends">
      <span>${nameOf(periods[0])}</span><span>${nameOf(periods[periods.length - 1])}</span>
    </p>`;
}

/** @param {string} band */
const bandText = band => band.startsWith('stage_') ? band.replace('_', ' ') : `${band.replace('_', '–')} %`;

/** @param {{period: Figures, measure: Measure, measures: Measure[]}} props */
function Details({period, measure, measures}) {
  const inGap = measure.of(period.in_gap);
  const others = measures.filter(other => other !== measure).map(other => `${other.title} ${valueText(period, other)}`);
  const bands = Object.entries(period.hours_by_output ?? {}).map(([band, hours]) =>
    `${amount(hours, 'h')} at ${bandText(band)}`);
  const remarks = dotted(`Observed ${rounded(period.observed_percent)} %`,
    !!period.starts_unseen && `${period.starts_unseen} starts not seen`,
    !!period.starts_aborted && `${period.starts_aborted} aborted`,
    !!period.hours_locked_out && `locked out for ${amount(period.hours_locked_out, 'h')}`,
    !!period.counters_restarted && 'a counter was reset or exchanged');
  return html`
    <div class="period">
      <p><b>${nameOf(period)}: ${valueText(period, measure)}</b></p>
      ${isKnown(period) && html`<p>${dotted(...others)}</p><p class="muted">${dotted(...bands)}</p>`}
      ${isKnown(period) && html`<p class="muted">${remarks}</p>`}
      ${!!inGap && html`
        <p class="muted">${amount(inGap, measure.unit)} fell in a gap over midnight, and may be from earlier.</p>`}
    </div>`;
}
