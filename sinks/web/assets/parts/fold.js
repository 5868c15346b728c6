/** @import {ComponentChildren} from 'preact' */
import {html} from '../lib/html.js';
import {setQuery, toggled} from '../lib/route.js';

/**
 * A section that opens and closes. The URL says which were opened or closed by hand.
 * @param {{id: string, query: URLSearchParams, usuallyOpen: boolean, class?: string,
 *   children: ComponentChildren}} props Its first child is the summary.
 */
export function Fold({id, query, usuallyOpen, class: className, children}) {
  const opened = query.getAll('open');
  const closed = query.getAll('closed');
  const isOpen = opened.includes(id) || usuallyOpen && !closed.includes(id);
  const follow = (/** @type {Event & {currentTarget: HTMLDetailsElement}} */ {currentTarget: {open}}) => {
    if (open === isOpen) return;
    setQuery({open: toggled(opened, id, open && !usuallyOpen), closed: toggled(closed, id, !open && usuallyOpen)});
  };
  return html`<details class=${className} data-fold=${id} open=${isOpen} onToggle=${follow}>${children}</details>`;
}
