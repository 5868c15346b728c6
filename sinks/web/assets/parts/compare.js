// Adds a point of any device to the trends.

/** @import {Device, Plant, Series} from '../lib/types.js' */
import {useState} from 'preact/hooks';
import {html} from '../lib/html.js';
import {useAnswer, useLive} from '../lib/live.js';
import {setQuery, toggled} from '../lib/route.js';
import {Loaded} from './controls.js';
import {Dialog, Field} from './form.js';
import {mostPlotted, pointKey} from './trends.js';

const mostDevices = 12;

/** @param {{device: Device, points: string[], shown: Series[]}} props */
export function Compare({device, points, shown}) {
  const [open, setOpen] = useState(false);
  // The likeliest wish is the latest measurement on another burner.
  const suggestion = (points.length ? shown.at(-1) : shown.find(series => !series.stepped))?.title ?? '';
  return html`
    <button class="button compare" onClick=${() => setOpen(true)}>Compare…</button>
    ${open && html`
      <${Dialog} title="Compare points" onClose=${() => setOpen(false)}>
        <${Picker} device=${device.name} points=${points} suggestion=${suggestion} />
        <div class="tools"><button class="button primary" onClick=${() => setOpen(false)}>Done</button></div>
      <//>`}`;
}

/** @param {{device: string, points: string[], suggestion: string}} props */
function Picker({device, points, suggestion}) {
  const {titleOf} = useLive();
  const [search, setSearch] = useState(suggestion);
  const answer = useAnswer('plant', {q: search, limit: mostDevices}, 0);
  const full = points.length >= mostPlotted;
  const choice = (/** @type {string} */ key, /** @type {string} */ owner, /** @type {string} */ title) => html`
    <label key=${key} class="check">
      <input type="checkbox" value=${key} checked=${points.includes(key)} disabled=${full && !points.includes(key)}
        onChange=${() => setQuery({point: toggled(points, key)})} />
      <span><b>${titleOf(owner)}</b> ${title}</span>
    </label>`;
  const list = (/** @type {Plant} */ {cards}) => {
    const choices = cards.flatMap(({name, values}) => values.filter(value => value.trend)
      .map(({point, title}) => choice(pointKey({device: name, point}, device), name, title)));
    return choices.length ? choices : html`<p class="empty">No point with a trend matches.</p>`;
  };
  return html`
    <${Field} label="Search devices and points">
      <input type="search" value=${search} maxlength="200"
        onInput=${(/** @type {{currentTarget: HTMLInputElement}} */ event) => setSearch(event.currentTarget.value)} />
    <//>
    <div class="picker"><${Loaded} answer=${answer}>${list}<//></div>
    ${full && html`<p class="muted">A trend shows up to ${mostPlotted} points.</p>`}`;
}
