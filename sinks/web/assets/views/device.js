// One device: its trends, all its values, and its events.

/** @import {Device, Query, Value} from './api.js' */
/** @import {Clock, Request, Screen} from './parts.js' */
import {NotFound, cached, get, link} from './api.js';
import {drawCharts} from './charts.js';
import {byId, h} from './dom.js';
import {eventList} from './events.js';
import {matches} from './format.js';
import {age, alerts, choices, devicePill, download, heading, isAbsent, reading, table} from './parts.js';
import {titleOf} from './titles.js';

/** @type {{text: string, id: string, span: Query}[]} */
const ranges = [
  {text: 'Live', id: 'live', span: {live: 1}},
  {text: '1 h', id: '1h', span: {minutes: 60}},
  {text: '6 h', id: '6h', span: {minutes: 360}},
  {text: '24 h', id: '24h', span: {minutes: 1440}},
  {text: '7 days', id: '7d', span: {minutes: 10_080}},
];
const [liveRange, , usualRange] = ranges;

/** @type {{title: string, holds: (value: Value) => boolean}[]} */
const groups = [
  {title: 'Main values', holds: v => !isAbsent(v) && (v.show === 'headline' || v.show === 'main')},
  {title: 'Diagnostics', holds: v => !isAbsent(v) && v.show === 'diagnostic'},
  {title: 'Details and settings', holds: v => !isAbsent(v) && v.show === 'detail'},
  {title: 'Not applicable here', holds: isAbsent},
];

const storedTrend = cached('trend');
const storedEvents = cached('events');

/** @param {Request} request @returns {Promise<Screen>} */
export async function loadDevice({query, search, plant}) {
  const name = query.get('device') || '?';
  const range = ranges.find(({id}) => id === query.get('range')) ?? usualRange;
  try {
    const device = await get('device', {device: name});
    const changes = [Math.floor(plant.now / 60_000), device.alerts[0]?.since, device.values.some(v => v.quality === 'good')];
    const [trend, {events}] = await Promise.all([
      storedTrend({device: name, ...range.span}, range === liveRange ? plant.now : changes.join()),
      storedEvents({device: name, show: 'important', limit: 8}, plant.revision)]);
    const charted = !search && trend.series.length > 0;
    return {
      mounted: () => charted && drawCharts(byId('charts'), trend),
      render: clock => [
        h('div.heading', {},
          h('h1', {}, titleOf(name)), titleOf(name) !== name && h('span.muted', {}, name), devicePill(device, clock),
          h('div.tools', {}, download(link('values.csv', {device: name}), 'Values CSV'))),
        h('p.muted.lead', {}, [device.model, device.firmware && `firmware ${device.firmware}`, `address ${device.address} on ${device.bus}`].filter(Boolean).join(' · ')),
        alerts(device, clock),
        h(`div.columns.${charted ? '' : 'single'}`, {'data-key': `device ${name}`},
          h('div.stack', {'data-key': 'values'}, search ? searchResults(device, search, clock) : valueGroups(device, clock)),
          charted && h('section.card.trends', {'data-key': 'trends'},
            heading('Trends',
              choices('Time range', ranges.map(r => ({text: r.text, href: link('#/device', {device: name, range: r.id}), current: r === range}))),
              download(link('trend.csv', {device: name, ...range.span}), 'CSV')),
            h('div.live', {id: 'charts', 'data-own': true, 'data-key': range.id}),
            h('p.muted', {}, range === liveRange ? 'The last ten minutes, second by second.' : 'Each minute’s mean, or its last code.',
              trend.lockouts.length > 0 && ' Red lines are lockouts.'))),
        !search && h('section.card', {'data-key': 'events'},
          heading('Latest events', h('a', {href: link('#/events', {device: name, show: 'history'})}, 'Old records'), h('a', {href: link('#/events', {device: name})}, 'Event log')),
          events.length ? eventList(events, clock) : h('p.muted', {}, 'No important events so far.')),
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
  return filled.map(({title, values}) => h('details.card.group', {open: filled[0].title === title, 'data-key': title},
    h('summary', {}, h('h2', {}, title), h('span.muted', {}, String(values.length))), valueTable(title, values, clock)));
}

/** @param {Device} device @param {string} search @param {Clock} clock */
function searchResults(device, search, clock) {
  const values = device.values.filter(v => matches(search, v.point, v.title, device.name, titleOf(device.name), device.model)).sort((a, b) => Number(isAbsent(a)) - Number(isAbsent(b)));
  return [h('section.card', {}, values.length ? valueTable('Search results', values, clock) : h('p.empty', {}, `No point matches “${search}”.`))];
}

/** @param {string} title @param {Value[]} values @param {Clock} clock */
function valueTable(title, values, clock) {
  return h('div.points.live', {}, table(title, ['Point', 'Value', 'Age'], values.map(value => h('tr', {'data-point': value.point},
    h('th', {scope: 'row', title: value.note}, value.title, h('small', {}, value.point.split('_').flatMap((word, i) => i ? ['_', h('wbr'), word] : [word]))),
    h('td', {}, reading(value)),
    h('td.age', {}, value.constant && value.quality === 'good' ? 'fixed' : age(value, clock))))));
}
