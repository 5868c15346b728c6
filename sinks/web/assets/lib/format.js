const clockFormat = new Intl.DateTimeFormat('en-GB', {hour: '2-digit', minute: '2-digit', second: '2-digit'});
const dayFormat = new Intl.DateTimeFormat('en-GB', {day: 'numeric', month: 'short'});
const dateFormat = new Intl.DateTimeFormat('en-GB', {day: 'numeric', month: 'short', year: 'numeric'});

/** @param {number} time */
export const clock = time => clockFormat.format(time);

/** @param {number} time */
export const day = time => dayFormat.format(time);

/** @param {number} time */
export const date = time => dateFormat.format(time);

export const timeZone = clockFormat.resolvedOptions().timeZone;

/** Writes a time with as much of its date as differs from now. @param {number} time @param {number} now */
export function moment(time, now) {
  const then = new Date(time);
  const today = new Date(now);
  if (then.toDateString() === today.toDateString()) return clock(time);
  return `${then.getFullYear() === today.getFullYear() ? day(time) : date(time)}, ${clock(time)}`;
}

/** @param {number} milliseconds */
export function duration(milliseconds) {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(seconds / 3600);
  if (seconds < 1) return '<1 s';
  if (seconds < 120) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min`;
  if (hours < 48) return `${hours} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} days`;
}

/** @param {number|undefined} time @param {number} now @param {boolean} [orEarlier] */
export function since(time, now, orEarlier) {
  return time ? `since ${moment(time, now)}${orEarlier ? ' or earlier' : ''} (${duration(now - time)})` : '';
}

const fullFormat = new Intl.DateTimeFormat('en-GB', {
  weekday: 'short', day: 'numeric', month: 'short', year: 'numeric',
  hour: '2-digit', minute: '2-digit', second: '2-digit', timeZoneName: 'short',
});

/** Writes a time so that it holds on paper too. @param {number} time */
export const fullTime = time => fullFormat.format(time);

/** Writes a time before or after an event, as in −6.2 s. @param {number} milliseconds */
export function offset(milliseconds) {
  return `${milliseconds < 0 ? '−' : '+'}${(Math.abs(milliseconds) / 1000).toFixed(1)}\u00A0s`;
}

/** Rounds a mean to four digits, but never its whole part. @param {number} number */
export const rounded = number => Math.abs(number) >= 1000 ? Math.round(number) : Number(number.toPrecision(4));

/** @param {number|string} number @param {string|undefined} unit */
export const withUnit = (number, unit) => !unit || unit === '°' ? `${number}${unit ?? ''}` : `${number} ${unit}`;

/** Reports whether people know a point's codes by number, as the device displays them. @param {string} point */
export const isKnownByNumber = point => /(^|_)(phase|code)$/.test(point);

/** Joins the parts that are not empty. @param {...(string|false|undefined)} parts */
export const dotted = (...parts) => parts.filter(Boolean).join(' · ');

/** @param {number} number */
export const count = number => number.toLocaleString('en-GB').replaceAll(',', '\u202F');

/** @param {number} number @param {string} noun */
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? '' : 's'}`;

/** Turns a name such as sensor_fault into words. @param {string} name */
export const words = name => name.replaceAll('_', ' ');

/** @param {string} text */
export const capital = text => text.charAt(0).toUpperCase() + text.slice(1);

/** Writes a code with its meaning. @param {number|string} code @param {string|undefined} text */
export const coded = (code, text) => text ? `${code} (${text})` : String(code);

/**
 * Reports whether each word of a search is in one of the texts.
 * @param {string} search @param {...(string|undefined)} texts
 */
export function matches(search, ...texts) {
  const all = texts.join(' ').toLowerCase();
  return search.toLowerCase().split(/\s+/).every(word => all.includes(word));
}
