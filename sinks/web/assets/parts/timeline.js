// A recording on one time axis, with a row for each point. It is made of shares of the width, so it fits any screen
// and paper.

/** @import {Incident, Recording, Trace} from '../lib/types.js' */
/** @import {Span} from './trace.js' */
import {useMemo, useState} from 'preact/hooks';
import {offset} from '../lib/format.js';
import {classes, html} from '../lib/html.js';
import {movedByKey} from './chart.js';
import {drawTrace, isBit, percent, share, valueAt} from './trace.js';

const groups = [
  {roles: ['phase']},
  {title: 'Flame, output and actuators', roles: ['flame', 'output', 'actuator']},
  {title: 'Inputs', roles: ['input']},
  {title: 'Outputs', roles: ['output_bit']},
  {title: 'Process values', roles: ['process']},
];

/** An arrow key moves the cursor by this many milliseconds. */
const keyStep = 500;

/** @param {{incident: Incident, recording: Recording, span: Span}} props */
export function Timeline({incident: {event, last_running_ms, late_changes = []}, recording, span}) {
  const [pointedAt, setPointedAt] = useState(/** @type {number|undefined} */ (undefined));
  const cursor = pointedAt ?? Math.max(span.from, last_running_ms);
  const changed = [...event.changed ?? [], ...late_changes].map(({point}) => point);
  const moveTo = (/** @type {number} */ time) => setPointedAt(Math.min(span.to, Math.max(span.from, time)));
  const point = (/** @type {PointerEvent} */ {target, clientX}) => {
    const box = target instanceof Element && target.closest('.plot')?.getBoundingClientRect();
    if (box) moveTo(span.from + (span.to - span.from) * (clientX - box.left) / box.width);
  };
  // A finger leaves as soon as it is lifted, and its values should stay.
  const leave = (/** @type {PointerEvent} */ event) => event.pointerType === 'mouse' && setPointedAt(undefined);
  const press = (/** @type {KeyboardEvent} */ event) => {
    const step = movedByKey(event.key, Math.round(cursor / keyStep), span.from / keyStep, span.to / keyStep);
    if (step === undefined) return;
    event.preventDefault();
    moveTo(step * keyStep);
  };
  const slider = {
    role: 'slider', tabindex: 0, 'aria-label': 'Time of the values shown', onKeyDown: press,
    'aria-valuemin': span.from, 'aria-valuemax': span.to, 'aria-valuenow': cursor, 'aria-valuetext': offset(cursor),
  };
  const axis = (/** @type {typeof slider|{}} */ attributes) => html`
    <div class="trace axis">
      <p><span>Latest reads at</span><span class="readout">${offset(cursor)}</span></p>
      <div class="plot" ...${attributes}><${AxisLabels} span=${span} kind=${event.event} /></div>
    </div>`;
  return html`
    <div class="timeline" style=${{'--cursor': percent(share(cursor, span)), '--error': percent(share(0, span))}}
      onPointerMove=${point} onPointerDown=${point} onPointerLeave=${leave}>
      ${axis(slider)}
      ${groups.map(({title, roles}) => html`
        <${Group} title=${title} traces=${recording.series.filter(trace => roles.includes(trace.role))}
          span=${span} cursor=${cursor} changed=${changed} />`)}
      ${axis({})}
    </div>`;
}

/** @param {{title?: string, traces: Trace[], span: Span, cursor: number, changed: string[]}} props */
function Group({title, traces, span, cursor, changed}) {
  const idle = traces.filter(trace => trace.idle);
  return traces.length > 0 && html`
    <div class="traces">
      ${title && html`<h3>${title}</h3>`}
      ${traces.filter(trace => !trace.idle).map(trace => html`
        <${Row} key=${trace.point} trace=${trace} span=${span} cursor=${cursor}
          changed=${changed.includes(trace.point)} />`)}
      ${idle.length > 0 && html`
        <p class="muted idle">
          ${isBit(idle[0]) ? 'Off' : '0'} at every read: ${idle.map(trace => trace.title).join(', ')}
        </p>`}
    </div>`;
}

/** @param {{trace: Trace, span: Span, cursor: number, changed: boolean}} props */
function Row({trace, span, cursor, changed}) {
  const drawing = useMemo(() => drawTrace(trace, span), [trace, span]);
  return html`
    <div class=${classes('trace', trace.role, changed && 'changed')} data-point=${trace.point}>
      <p><span>${trace.title}</span><span class="readout">${valueAt(trace, cursor)}</span></p>
      <div class="plot" role="img" aria-label="${trace.title} over time">${drawing}</div>
    </div>`;
}

/** @param {{span: Span, kind: string}} props */
function AxisLabels({span, kind}) {
  const times = Array.from({length: Math.ceil((span.to - span.from) / span.tick)}, (_, i) => span.from + i * span.tick);
  const label = (/** @type {number} */ time) => {
    if (time === 0) return `${kind} seen`;
    return span.tick >= 60_000 ? `−${-time / 60_000} min` : offset(time).replace('.0', '');
  };
  return times.map(time => html`
    <span class=${time === 0 ? 'error' : ''} style=${{left: percent(share(time, span))}}>${label(time)}</span>`);
}
