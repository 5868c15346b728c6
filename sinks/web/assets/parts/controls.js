// Small parts that every view uses.

/** @import {ComponentChildren} from 'preact' */
/** @import {Answer} from '../lib/live.js' */
/** @import {Query} from '../lib/types.js' */
import {capital} from '../lib/format.js';
import {html} from '../lib/html.js';
import {LiveContext, useLive} from '../lib/live.js';
import {linkWith} from '../lib/route.js';

/** @typedef {'ok'|'warn'|'bad'|'idle'|'firing'} Tone */

/** @param {{tone: Tone, children: ComponentChildren}} props */
export const Pill = ({tone, children}) => html`<span class="pill ${tone}">${children}</span>`;

/** A card's title, with its tools to the right. @param {{title: string, children?: ComponentChildren}} props */
export function Heading({title, children}) {
  return html`<div class="heading"><h2>${title}</h2><div class="tools">${children}</div></div>`;
}

/** @param {{href: string, children: ComponentChildren}} props */
export const Download = ({href, children}) => html`<a class="button download" href=${href} download>${children}</a>`;

/**
 * A row of links that each change the current view's parameters.
 * @param {{label: string, options: {text: string, changes: Query, current: boolean}[]}} props
 */
export function Choices({label, options}) {
  return html`
    <nav class="choices" aria-label=${label}>
      ${options.map(({text, changes, current}) => html`
        <a href=${linkWith(changes)} aria-current=${current ? 'true' : undefined}>${text}</a>`)}
    </nav>`;
}

/** @param {{label: string, columns: string[], children: ComponentChildren}} props */
export function Table({label, columns, children}) {
  return html`
    <table aria-label=${label}>
      <thead><tr>${columns.map(text => html`<th scope="col">${text}</th>`)}</tr></thead>
      <tbody>${children}</tbody>
    </table>`;
}

/** Stands in for data that has not come. @param {{reason?: string}} props */
export function Waiting({reason}) {
  const {lostFor} = useLive();
  if (lostFor) return html`<p class="empty">This cannot be shown until the collector answers again.</p>`;
  return reason ? html`<p class="empty">${capital(reason)}</p>` : html`<p class="empty loading">Loading…</p>`;
}

/**
 * Draws an answer once it has come, and marks it when it is no longer up to date.
 * @template Value
 * @param {{answer: Answer<Value>, notFound?: ComponentChildren, children: (value: Value) => ComponentChildren}} props
 */
export function Loaded({answer: {value, failure, overdue}, notFound, children}) {
  const live = useLive();
  if (failure?.status === 404 && notFound) return notFound;
  if (value === undefined) return html`<${Waiting} reason=${failure?.message} />`;
  const behind = overdue > 0 && !live.lostFor;
  return html`
    <${LiveContext.Provider} value=${behind ? {...live, lostFor: overdue} : live}>
      <div class=${behind ? 'loaded lost' : 'loaded'}>
        ${behind && html`<p class="notice" role="status">This is not up to date. ${failure?.message}</p>`}
        ${children(value)}
      </div>
    <//>`;
}
