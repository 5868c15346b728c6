// A point's latest value.

/** @import {Value} from '../lib/types.js' */
import {duration, isKnownByNumber, words} from '../lib/format.js';
import {classes, html} from '../lib/html.js';
import {useLive} from '../lib/live.js';

const absentQualities = ['not_applicable', 'unconfigured', 'unsupported', 'not_requested'];

/** Reports whether the device, as it is built and set up, has no such value. @param {Value} value */
export const isAbsent = value => absentQualities.includes(value.quality);

/** Shows a value with its unit, a code by its text, or else why there is no value. @param {{value: Value}} props */
export function Reading({value}) {
  const {point, display, text, unit, quality, trouble} = value;
  if (quality !== 'good') {
    const faulty = !isAbsent(value) && quality !== 'stale';
    return html`<span class=${classes('reading missing', faulty && 'faulty')}>${words(quality)}</span>`;
  }
  const className = classes('reading', trouble && 'trouble');
  if (text && !isKnownByNumber(point)) {
    return html`<span class=${className} title="Code ${display}"><b class="text">${text}</b></span>`;
  }
  const after = text ?? unit;
  return html`
    <span class=${className}><b>${display}</b>${after && html`<span>${after !== '°' && ' '}${after}</span>`}</span>`;
}

/** @param {{value: Value}} props */
export function Age({value}) {
  const {lostFor} = useLive();
  if (value.quality === 'stale') return null; // it has no reading to be old
  return value.constant && value.quality === 'good' ? 'fixed' : duration(value.age + lostFor);
}
