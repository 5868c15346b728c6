// Requests to the collector.

/** @import {Query} from './types.js' */

const requestTimeout = 10_000;

/** A request that did not succeed. Its status is 0 if no answer came. */
export class Failure extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {unknown} error */
export const asFailure = error => error instanceof Failure ? error : new Failure(0, 'No connection to the collector.');

/** @param {string} path @param {Query} query */
export function link(path, query) {
  const pairs = Object.entries(query).flatMap(([key, value = '']) =>
    [value].flat().filter(item => item !== '').map(item => [key, String(item)]));
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

/** @param {string} path @param {RequestInit} [options] */
export async function request(path, options = {}) {
  // fetch refuses a relative path while the page's own URL holds a password.
  const url = new URL(path, location.origin + location.pathname);
  const response = await fetch(url, {
    ...options,
    // This header tells the collector not to open the browser's own password dialog.
    headers: {'X-Requested-With': 'fetch', 'Content-Type': 'application/json'},
    signal: AbortSignal.timeout(requestTimeout),
  });
  if (response.ok) return response;
  const explained = response.headers.get('Content-Type')?.startsWith('text/plain');
  const reason = explained ? (await response.text()).trim() : `The server answered with error ${response.status}.`;
  throw new Failure(response.status, reason);
}

/** @param {string} path @param {Record<string, string|number|boolean>} body */
export const post = (path, body) => request(path, {method: 'POST', body: JSON.stringify(body)});
