// The logbook's report for a period.

/** @import {Report, ReportDevice} from '../lib/types.js' */
import {link} from '../lib/api.js';
import {capital, dotted, matches} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {deviceLink, incidentLink, linkWith, searchOf, setQuery} from '../lib/route.js';
import {Choices, Download, Heading, Loaded, Table} from '../parts/controls.js';

/** A larger plant's devices are found by search, or in the files. */
const mostDevices = 50;

/** @param {string} today */
function usualPeriods(today) {
  const [year, month] = today.split('-').map(Number);
  const date = (/** @type {number} */ month, /** @type {number} */ day) =>
    new Date(Date.UTC(year, month - 1, day)).toISOString().slice(0, 10);
  return [
    {text: '7 days', from: '', to: ''},
    {text: 'This month', from: date(month, 1), to: ''},
    {text: 'Last month', from: date(month - 1, 1), to: date(month, 0)},
    {text: 'This year', from: date(1, 1), to: ''},
  ];
}

/** @param {{query: URLSearchParams}} props */
export function ReportView({query}) {
  const {plant, titleOf} = useLive();
  const asked = {from: query.get('from') ?? '', to: query.get('to') ?? '', device: query.get('device') ?? ''};
  const answer = useAnswer('report', asked, Math.floor(plant.now / 60_000));
  const report = answer.value;
  const today = report?.today ?? new Date(plant.now).toISOString().slice(0, 10);
  const options = usualPeriods(today).map(({text, from, to}) =>
    ({text, changes: {from, to}, current: from === asked.from && to === asked.to}));
  const choose = (/** @type {string} */ key) => (/** @type {{currentTarget: HTMLInputElement}} */ event) =>
    setQuery({[key]: event.currentTarget.value});
  const dateField = (/** @type {string} */ label, /** @type {'from'|'to'} */ key) => html`
    <label class="field"><span>${label}</span>
      <input type="date" value=${asked[key] || report?.[key]} onChange=${choose(key)} />
    </label>`;
  return html`
    <div class="heading">
      <h1>Report${asked.device && ` for ${titleOf(asked.device)}`}</h1>
      ${asked.device && html`<a href=${linkWith({device: ''})}>All devices</a>`}
      <div class="tools">
        <a class="button" href=${link('report.html', asked)}>Printable page</a>
        <${Download} href=${link('report.csv', asked)}>CSV<//>
        <${Download} href=${link('report.json', asked)}>JSON<//>
      </div>
    </div>
    <div class="report-period">
      <${Choices} label="Period" options=${options} />${dateField('From', 'from')}${dateField('To', 'to')}
    </div>
    <${Loaded} answer=${answer}>
      ${(/** @type {Report} */ report) => html`<${Devices} report=${report} search=${searchOf(query)} />`}
    <//>`;
}

/** @param {{report: Report, search: string}} props */
function Devices({report, search}) {
  const {titleOf} = useLive();
  const found = report.devices.filter(({device}) => matches(search, device, titleOf(device)));
  if (!found.length) return html`<p class="empty">There is no such burner, and no such device with a counter.</p>`;
  const visits = found.flatMap(({device, visit}) => visit.map(reason => html`
    <p class="notice"><b>${titleOf(device)}:</b> ${reason}</p>`));
  return html`
    <section class="card visits">
      <${Heading} title="What deserves a visit" />
      ${visits.length ? visits : html`<p class="muted">Nothing in what was observed.</p>`}
    </section>
    <div class="report">
      ${found.slice(0, mostDevices).map(device => html`
        <${Device} key=${device.device} device=${device} />`)}
    </div>
    <p class="muted">
      ${`Days and times are in ${report.timezone}. `}
      ${`The period before is ${report.previous.from} to ${report.previous.to}. `}
      ${report.to >= report.today && 'This one is not over yet, so it is shorter. '}
      ${found.length > mostDevices && `Only ${mostDevices} devices are shown here. The files have all.`}
    </p>`;
}

/** @param {{device: ReportDevice}} props */
function Device({device}) {
  const title = useLive().titleOf(device.device);
  const local = (/** @type {string} */ time) => time.slice(0, 16).replace('T', ' ');
  return html`
    <section class="card" data-key=${device.device}>
      <${Heading} title=${title}><a href=${deviceLink(device.device)} aria-label="Open ${title}">Open</a><//>
      <${Table} label=${title} columns=${['Figure', 'This period', 'Before']}>
        ${device.rows.map(([label, value, before]) => html`
          <tr><th scope="row">${label}</th><td>${value}</td><td>${before}</td></tr>`)}
      <//>
      ${device.remarks?.map(remark => html`<p class="muted">${remark}</p>`)}
      ${device.lockouts.map(lockout => html`
        <div class="report-lockout">
          <p>
            <a href=${incidentLink(lockout.id)}>${local(lockout.time)}${lockout.or_earlier && ' or earlier'}</a>
            ${` ${capital(lockout.cause)}`}
          </p>
          <p class="muted">${dotted(lockout.acknowledged_by ? `Taken by ${lockout.acknowledged_by}` : 'Nobody took it',
            ...lockout.notes.map(note => `${note.by}: ${note.text}`))}</p>
        </div>`)}
    </section>`;
}
