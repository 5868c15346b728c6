// The URL's fragment holds all of a view's state, so that reload, Back and a shared link show the same.

/** @import {Query} from './types.js' */
import {useEffect, useState} from 'preact/hooks';
import {link} from './api.js';
import {placeScroll} from './scroll.js';

const changed = 'routechange';

/** @param {string} name @param {Query} [more] */
export const deviceLink = (name, more) => link('#/device', {device: name, ...more});

/** @param {string} id */
export const incidentLink = id => link('#/incident', {id});

function currentRoute() {
  const [path, ...rest] = (location.hash || '#/').split('?');
  const query = new URLSearchParams(rest.join('?'));
  // A place is what a visitor takes for one page. Filters and ranges change within it.
  const place = [path, path === '#/device' && query.get('device'), query.get('id')].join(' ');
  return {path, query, place};
}

/** Returns a link to the current view, with some of its parameters changed. @param {Query} changes */
export function linkWith(changes) {
  const {path, query} = currentRoute();
  const current = Object.fromEntries([...query.keys()].map(key => [key, query.getAll(key)]));
  return link(path, {...current, ...changes});
}

/** Changes parameters of the current view, without adding a step for Back. @param {Query} changes */
export function setQuery(changes) {
  history.replaceState(history.state, '', linkWith(changes));
  dispatchEvent(new Event(changed));
}

/** @param {string[]} list @param {string} item @param {boolean} [wanted] */
export function toggled(list, item, wanted = !list.includes(item)) {
  const others = list.filter(other => other !== item);
  return wanted ? [...others, item] : others;
}

/** Reads how many items a list is to show. @param {URLSearchParams} query @param {number} usual @param {number} most */
export function limitOf(query, usual, most) {
  return Math.min(most, Math.max(usual, Math.floor(Number(query.get('limit'))) || 0));
}

/** @param {URLSearchParams} query */
export const searchOf = query => query.get('q')?.trim() ?? '';

export function useRoute() {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    let {place} = route;
    const update = () => setRoute(currentRoute());
    const navigate = () => {
      const moved = place !== currentRoute().place;
      place = currentRoute().place;
      if (moved) document.getElementById('view')?.focus({preventScroll: true});
      placeScroll(moved);
      update();
    };
    addEventListener('hashchange', navigate);
    addEventListener(changed, update);
    navigate(); // the URL may have changed since the first render
    return () => {
      removeEventListener('hashchange', navigate);
      removeEventListener(changed, update);
    };
  }, []);
  return route;
}
