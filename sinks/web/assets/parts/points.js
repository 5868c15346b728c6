// A device's points, in groups or as a search finds them. A tap on a row plots it.

/** @import {Device, Value} from '../lib/types.js' */
import {classes, html} from '../lib/html.js';
import {searchOf, setQuery, toggled} from '../lib/route.js';
import {Table} from './controls.js';
import {Fold} from './fold.js';
import {Age, Reading, isAbsent} from './reading.js';
import {mostPlotted} from './trends.js';

/** @type {{id: string, title: string, holds: (value: Value) => boolean}[]} */
const groups = [
  {id: 'main', title: 'Main values', holds: v => !isAbsent(v) && (v.show === 'headline' || v.show === 'main')},
  {id: 'diagnostics', title: 'Diagnostics', holds: v => !isAbsent(v) && v.show === 'diagnostic'},
  {id: 'details', title: 'Details and settings', holds: v => !isAbsent(v) && v.show === 'detail'},
  {id: 'absent', title: 'Not applicable here', holds: isAbsent},
];

/** @param {{device: Device, query: URLSearchParams}} props */
export function Points({device, query}) {
  const search = searchOf(query);
  const plotted = query.getAll('point');
  if (!device.values.length) {
    return html`<p class="card empty">${search ? `No point matches “${search}”.` : 'Nothing has been read yet.'}</p>`;
  }
  if (search && device.found) {
    return html`<div class="card"><${Rows} label="Search results" values=${device.values} plotted=${plotted} /></div>`;
  }
  const ordered = [...device.values].sort((a, b) => Number(b.show === 'headline') - Number(a.show === 'headline'));
  const filled = groups.map(group => ({...group, values: ordered.filter(group.holds)})).filter(g => g.values.length);
  return html`
    <div class="stack">
      ${filled.map(({id, title, values}, i) => html`
        <${Fold} key=${id} id=${id} query=${query} usuallyOpen=${i === 0} class="card group">
          <summary><h2>${title}</h2><span class="muted">${values.length}</span></summary>
          <${Rows} label=${title} values=${values} plotted=${plotted} />
        <//>`)}
    </div>`;
}

/** @param {{label: string, values: Value[], plotted: string[]}} props */
function Rows({label, values, plotted}) {
  return html`
    <div class="points live">
      <${Table} label=${label} columns=${['Point', 'Value', 'Age']}>
        ${values.map(value => html`<${Row} key=${value.point} value=${value} plotted=${plotted} />`)}
      <//>
    </div>`;
}

/** Spares a keyboard the way through all further rows. @param {Event} event */
function focusChart(event) {
  event.stopPropagation(); // the row would take it for a tap
  const chart = document.querySelector('.chart-area');
  if (chart instanceof HTMLElement) chart.focus();
}

/** @param {{value: Value, plotted: string[]}} props */
function Row({value, plotted}) {
  const isPlotted = plotted.includes(value.point);
  // A long name may break after an underscore.
  const breakable = value.point.split('_').map((word, i) => i ? html`_<wbr />${word}` : word);
  const name = html`<span>${value.title}<small>${breakable}</small></span>`;
  const plot = () => setQuery({point: toggled(plotted, value.point).slice(-mostPlotted)});
  return html`
    <tr data-point=${value.point} class=${classes(value.trend && 'plottable', isPlotted && 'plotted')}
      onClick=${value.trend ? plot : undefined}>
      <th scope="row" title=${value.note}>
        ${value.trend ? html`<button type="button" aria-pressed=${isPlotted}>${name}</button>` : name}
        ${isPlotted && html`<button type="button" class="skip" onClick=${focusChart}>Go to the charts</button>`}
      </th>
      <td><${Reading} value=${value} /></td>
      <td class="age"><${Age} value=${value} /></td>
    </tr>`;
}
