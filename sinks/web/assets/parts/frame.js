// What stands around every view: the header, the banners and the footer.

/** @import {ComponentChildren} from 'preact' */
/** @import {Failure} from '../lib/api.js' */
/** @import {Live} from '../lib/live.js' */
import {useEffect, useRef, useState} from 'preact/hooks';
import {count, counted, dotted, duration, moment, timeZone} from '../lib/format.js';
import {html} from '../lib/html.js';
import {deviceLink, incidentLink, setQuery} from '../lib/route.js';
import {Account} from './account.js';
import {ActionDialog} from './actions.js';

/**
 * @typedef {object} View
 * @property {string} path
 * @property {string} [tab] Its name in the header, if it has a tab.
 * @property {string} [searchHint] What the search box says, if it can be searched.
 * @property {(props: {query: URLSearchParams}) => ComponentChildren} component
 */

const typingPause = 150;

/**
 * @param {{views: View[], view: View, query: URLSearchParams, live?: Live, failure?: Failure,
 *   children: ComponentChildren}} props
 */
export function Frame({views, view, query, live, failure, children}) {
  const lost = Boolean(failure || live?.lostFor);
  const site = live?.plant.title ?? live?.plant.site;
  const troubles = live ? live.plant.failing_buses + live.plant.failing_outputs : 0;
  const title = dotted(lost ? 'Not live' : live && alarmOf(live), site, 'Modbus Collector');
  useEffect(() => {
    document.title = title;
  }, [title]);
  return html`
    <header class="top">
      <a class="brand" href="#/">
        <img src="assets/icon.svg" alt="" width="30" height="30" />
        <span><strong>${site ?? '…'}</strong><small>Modbus Collector</small></span>
      </a>
      <${Tabs} views=${views} view=${view} troubles=${troubles} />
      ${view.searchHint && html`
        <${SearchBox} key=${view.path} hint=${view.searchHint} search=${query.get('q') ?? ''} />`}
      <div class="state"><${Connection} live=${live} lost=${lost} />${live && html`<${Account} />`}</div>
    </header>
    <aside class="banners" aria-label="Warnings">
      ${lost && html`<${LostBanner} live=${live} failure=${failure} />`}
      ${live && live.plant.lockouts > 0 && html`<${LockoutBanner} live=${live} />`}
    </aside>
    <main id="view" class=${lost ? 'lost' : ''} tabindex="-1">${children}</main>
    ${live && html`<${ActionDialog} />`}
    <footer>
      ${dotted('This page never writes to a device, and is no safety device',
        `Times are in this browser’s zone (${timeZone})`, live && `Version ${live.plant.version}`)}
    </footer>`;
}

/** Says in a word, for the tab's title, that something is wrong. @param {Live} live */
function alarmOf({plant}) {
  const {lockouts, problem_count, offline} = plant;
  if (lockouts > 0) return problem_count > 1 ? `(${problem_count}) LOCKOUT` : 'LOCKOUT';
  return problem_count > 0 ? counted(problem_count, 'problem') : offline > 0 && `${count(offline)} silent`;
}

/** @param {{views: View[], view: View, troubles: number}} props */
function Tabs({views, view, troubles}) {
  return html`
    <nav id="tabs" aria-label="Views">
      ${views.filter(({tab}) => tab).map(({path, tab}) => html`
        <a href=${path} aria-current=${view.path === path ? 'page' : undefined}>
          ${tab}
          ${path === '#/health' && troubles > 0 && html`
            <span class="badge" role="img" aria-label=${counted(troubles, 'problem')}>${count(troubles)}</span>`}
        </a>`)}
    </nav>`;
}

/** @param {{hint: string, search: string}} props */
function SearchBox({hint, search}) {
  // What is typed, until the URL has it.
  const [draft, setDraft] = useState(/** @type {string|undefined} */ (undefined));
  const box = useRef(/** @type {HTMLInputElement|null} */ (null));
  useEffect(() => {
    if (draft === undefined) return undefined;
    const timer = setTimeout(() => {
      setQuery({q: draft, limit: ''});
      setDraft(latest => latest === draft ? undefined : latest); // another key may have come
    }, typingPause);
    return () => clearTimeout(timer);
  }, [draft]);
  useEffect(() => {
    const focusOnSlash = (/** @type {KeyboardEvent} */ event) => {
      if (event.key !== '/' || document.activeElement?.matches('input, textarea, select')) return;
      event.preventDefault();
      box.current?.focus();
    };
    addEventListener('keydown', focusOnSlash);
    return () => removeEventListener('keydown', focusOnSlash);
  }, []);
  return html`
    <input id="search" ref=${box} type="search" aria-label=${hint} placeholder=${hint} value=${draft ?? search}
      autocomplete="off" autocapitalize="off" spellcheck=${false} maxlength="200"
      onInput=${() => setDraft(box.current?.value)} />`;
}

/** Green means that values are arriving from every device. @param {{live?: Live, lost: boolean}} props */
function Connection({live, lost}) {
  const pill = (/** @type {string} */ tone, /** @type {string} */ text) =>
    html`<span id="connection" class="pill ${tone}">${text}</span>`;
  if (lost) return pill('warn', 'Not live');
  if (!live) return pill('idle', 'Connecting');
  const {online, offline} = live.plant;
  if (offline > 0) return pill('warn', online > 0 ? `${count(offline)} silent` : 'All silent');
  return online > 0 ? pill('ok', 'Live') : pill('idle', 'Starting');
}

/** @param {{live?: Live, failure?: Failure}} props */
function LostBanner({live, failure}) {
  return html`
    <div id="lost" class="banner">
      <strong role="alert">${failure?.message ?? 'No connection to the collector.'}</strong>
      <span>
        ${live && `What you see is from ${moment(live.plant.now, live.now)}, ${duration(live.lostFor)} ago. `}
        Trying again…
      </span>
    </div>`;
}

/** @param {{live: Live}} props */
function LockoutBanner({live: {plant, lostFor, titleOf}}) {
  const unnamed = plant.lockouts - plant.locked_out.length;
  const entry = (/** @type {string} */ name, /** @type {number} */ i) => {
    const {id, code, text} = plant.causes[i];
    const cause = [code, text].filter(Boolean).join(' ');
    return html`
      <a href=${id ? incidentLink(id) : deviceLink(name)}>
        ${titleOf(name)}${cause && html`<span class="cause">: ${cause}</span>`}
      </a>`;
  };
  return html`
    <div id="lockouts" class="banner" role="alert">
      <strong>${lostFor ? 'Locked out when last seen:' : 'Locked out:'}</strong>
      ${plant.locked_out.map(entry)}
      ${unnamed > 0 && html`<span>and ${count(unnamed)} more</span>`}
    </div>`;
}
