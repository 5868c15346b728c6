// One device: its trends, all its values, and its events.

/** @import {Device, Trend, Value} from './api.js' */
/** @import {Plot} from './charts.js' */
/** @import {Clock, Request, Screen} from './parts.js' */
import {NotFound, cached, get, link} from './api.js';
import {drawCharts} from './charts.js';
import {byId, h} from './dom.js';
import {eventList} from './events.js';
import {matches} from './format.js';
import {age, alerts, choices, devicePill, download, heading, isAbsent, reading, table} from './parts.js';

const ranges = [
  {text: 'Live', id: 'live', minutes: 10},
  {text: '1 h', id: '1h', minutes: 60},
  {text: '6 h', id: '6h', minutes: 360},
  {text: '24 h', id: '24h', minutes: 1440},
  {text: '7 days', id: '7d', minutes: 10_080},
];
const [liveRange, , usualRange] = ranges;
/** Seconds without a look at the device, after which the live trend has a gap. */
const longestPause = 8;

/** @type {{title: string, open: boolean, holds: (value: Value) => boolean}[]} */
const groups = [
  {title: 'Main values', open: true, holds: v => !isAbsent(v) && (v.show === 'headline' || v.show === 'main')},
  {title: 'Diagnostics', open: false, holds: v => !isAbsent(v) && v.show === 'diagnostic'},
  {title: 'Details and settings', open: false, holds: v => !isAbsent(v) && v.show === 'detail'},
  {title: 'Not applicable here', open: false, holds: isAbsent},
];

const storedTrend = cached('trend');
const storedEvents = cached('events');

/** What this page has seen of the device's headline points. @type {{device: string, looks: {time: number, numbers: Map<string, number|undefined>}[]}} */
let watched = {device: '', looks: []};

/** @param {Request} request @returns {Promise<Screen>} */
export async function loadDevice({query, search, plant}) {
  const name = query.get('device') || '?';
  const range = ranges.find(({id}) => id === query.get('range')) ?? usualRange;
  try {
    const device = await get('device', {device: name});
    const changes = [Math.floor(plant.now / 60_000), device.alerts[0]?.since, device.values.filter(v => v.quality === 'good').length > 0];
    const [trend, {events}] = await Promise.all([
      storedTrend({device: name, minutes: range.minutes}, changes.join()),
      storedEvents({device: name, show: 'important', limit: 8}, plant.revision)]);
    watch(device, plant.now / 1000);
    const plot = range === liveRange ? livePlot(trend) : storedPlot(trend);
    const charted = !search && trend.series.length > 0;
    return {
      mounted: () => charted && drawCharts(byId('charts'), plot),
      render: clock => [
        h('div.heading', {},
          h('h1', {}, name), devicePill(device, clock),
          h('div.tools', {}, download(link('values.csv', {device: name}), 'Values CSV'))),
        h('p.muted.lead', {}, [device.model, device.firmware && `firmware ${device.firmware}`, `address ${device.address} on ${device.bus}`].filter(Boolean).join(' · ')),
        alerts(device, clock),
        h(`div.columns.${charted ? '' : 'single'}`, {'data-key': `device ${name}`},
          h('div.stack', {'data-key': 'values'}, search ? found(device, search, clock) : valueGroups(device, clock)),
          charted && h('section.card.trends', {'data-key': 'trends'},
            heading('Trends',
              choices('Time range', ranges.map(r => ({text: r.text, href: link('#/device', {device: name, range: r.id}), current: r === range}))),
              download(link('trend.csv', {device: name, minutes: range.minutes}), 'CSV')),
            h('div.live', {id: 'charts', 'data-own': true, 'data-key': range.id}),
            h('p.muted', {}, range === liveRange ? 'Each refresh since this page was opened, and a value per minute before that.' : 'Each minute’s mean, or its last code.',
              trend.lockouts.length > 0 && ' Red lines are lockouts.', ' Drag to zoom, double-click to zoom out.'))),
        !search && h('section.card', {'data-key': 'events'},
          heading('Latest events', h('a', {href: link('#/events', {device: name, show: 'history'})}, 'Old records'), h('a', {href: link('#/events', {device: name})}, 'Event log')),
          events.length ? eventList(events, clock, {}) : h('p.muted', {}, 'No important events so far.')),
      ],
    };
  } catch (error) {
    if (!(error instanceof NotFound)) throw error;
    return {render: () => [h('h1', {}, name), h('p.empty', {}, 'The collector reads no device of this name. ', h('a', {href: '#/'}, 'Back to the plant'))]};
  }
}

/** @param {Device} device @param {Clock} clock */
function valueGroups(device, clock) {
  const ordered = [...device.values].sort((a, b) => Number(b.show === 'headline') - Number(a.show === 'headline'));
  const filled = groups.map(group => ({...group, values: ordered.filter(group.holds)})).filter(({values}) => values.length);
  if (!filled.length) return [h('p.card.empty', {}, 'Nothing has been read yet.')];
  return filled.map(({title, open, values}) => h('details.card.group', {open: open || filled[0].title === title && !values.some(isAbsent), 'data-key': title},
    h('summary', {}, h('h2', {}, title), h('span.muted', {}, String(values.length))), valueTable(title, values, clock)));
}

/** @param {Device} device @param {string} search @param {Clock} clock */
function found(device, search, clock) {
  const values = device.values.filter(v => matches(search, v.point, v.title, device.name, device.model)).sort((a, b) => Number(isAbsent(a)) - Number(isAbsent(b)));
  return [h('section.card', {}, values.length ? valueTable('Search results', values, clock) : h('p.empty', {}, `No point matches “${search}”.`))];
}

/** @param {string} title @param {Value[]} values @param {Clock} clock */
function valueTable(title, values, clock) {
  return h('div.points.live', {}, table(title, ['Point', 'Value', 'Age'], values.map(value => h('tr', {'data-point': value.point},
    h('th', {scope: 'row', title: value.note}, value.title, h('small', {}, value.point)),
    h('td', {}, reading(value)),
    h('td.age', {}, value.constant && value.quality === 'good' ? 'fixed' : age(value, clock))))));
}

/** @param {Device} device @param {number} time */
function watch(device, time) {
  const previous = watched.looks.at(-1)?.time ?? 0;
  if (watched.device !== device.name || time < previous - longestPause) watched = {device: device.name, looks: []};
  else if (time <= previous) return;
  else if (time - previous > longestPause) watched.looks.push({time: previous + 0.001, numbers: new Map()});
  watched.looks = watched.looks.filter(look => look.time > time - 60 * liveRange.minutes);
  watched.looks.push({time, numbers: new Map(device.values.filter(v => v.show === 'headline').map(v => [v.point, v.number]))});
}

/** @type {WeakMap<Trend, Plot>} */
const plots = new WeakMap();

/** The same trend gives the same plot, which is then not drawn again. @param {Trend} trend @returns {Plot} */
function storedPlot(trend) {
  const plot = plots.get(trend) ?? {...trend, times: Array.from({length: trend.minutes}, (_, minute) => trend.start + 60 * minute)};
  plots.set(trend, plot);
  return plot;
}

/** @param {Trend} trend @returns {Plot} */
function livePlot(trend) {
  const {looks} = watched;
  const before = storedPlot(trend).times.filter(time => time + 60 <= looks[0].time);
  return {
    lockouts: trend.lockouts,
    times: [...before, ...looks.map(look => look.time)],
    series: trend.series.map(series => ({...series, values: [...series.values.slice(0, before.length), ...looks.map(look => look.numbers.get(series.point) ?? null)]})),
  };
}
