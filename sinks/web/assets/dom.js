/** @typedef {Node|string|false|undefined} Child */

/**
 * Makes an element from a name such as `td.number`. Strings become text, never markup.
 * @param {string} name
 * @param {Record<string, string|number|boolean|undefined>} attributes
 * @param {...(Child|Child[])} children
 */
export function h(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split('.').filter(Boolean);
  const element = tag === 'svg' || tag === 'path' ? document.createElementNS('http://www.w3.org/2000/svg', tag) : document.createElement(tag);
  if (classes.length) element.setAttribute('class', classes.join(' '));
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(key, value === true ? '' : String(value));
  }
  for (const child of children.flat()) {
    if (child) element.append(child);
  }
  return element;
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * Gives an element new children by changing only what differs, so that focus, selection and
 * open details last. A `data-key` follows an element that moves; `data-own` keeps its content.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function patch(parent, children) {
  const wanted = children.flatMap(child => !child ? [] : [typeof child === 'string' ? new Text(child) : child]);
  const keys = new Set(wanted.map(keyOf));
  /** @type {Map<string, Node>} */
  const keyed = new Map();
  for (const old of [...parent.childNodes]) {
    const key = keyOf(old);
    if (key !== null && keys.has(key)) keyed.set(key, old);
    else if (key !== null) old.remove();
  }
  /** @type {Node|null} */
  let next = parent.firstChild;
  for (const fresh of wanted) {
    const key = keyOf(fresh);
    // Unkeyed leftovers make way, since moving an element would take its focus.
    while (key !== null && keyed.has(key) && next && keyOf(next) === null) next = removed(next);
    const old = key !== null ? keyed.get(key) : next && keyOf(next) === null ? next : undefined;
    if (key !== null) keyed.delete(key);
    if (old?.nodeName !== fresh.nodeName) {
      parent.insertBefore(fresh, next);
      if (old === next && next) next = removed(next);
      continue;
    }
    if (old === next) next = old.nextSibling;
    else parent.insertBefore(old, next);
    update(old, fresh);
  }
  while (next) next = removed(next);
}

/** Removes a node, and returns the one after it. @param {Node} node */
function removed(node) {
  const next = node.nextSibling;
  node.parentNode?.removeChild(node);
  return next;
}

/** @param {Node} node */
function keyOf(node) {
  return node instanceof Element ? node.getAttribute('data-key') : null;
}

/** @param {Node} old @param {Node} fresh */
function update(old, fresh) {
  if (!(old instanceof Element && fresh instanceof Element)) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.hasAttribute('data-own') || old.isEqualNode(fresh)) return;
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === 'open' || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  patch(old, [...fresh.childNodes]);
}
