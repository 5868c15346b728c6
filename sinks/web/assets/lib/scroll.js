// Keeps the scroll position with each step of the history. The browser cannot, since a view's data comes later.

/** How long a view may take to grow to its old height. */
const longestRestore = 10_000;
/** Safari refuses more than about three changes of the history a second. */
const saveDelay = 300;

/** The position to go back to, until it is reached or the visitor takes over. @type {number|undefined} */
let wanted;
let giveUpTimer = 0;
let saveTimer = 0;

function save() {
  clearTimeout(saveTimer);
  if (wanted === undefined && history.state?.scroll !== scrollY) history.replaceState({scroll: scrollY}, '');
}

function restore() {
  if (wanted !== undefined) scrollTo(0, wanted);
}

function stopRestoring() {
  wanted = undefined;
}

/** Is called after each navigation. @param {boolean} moved Whether it led to another page. */
export function placeScroll(moved) {
  clearTimeout(saveTimer);
  clearTimeout(giveUpTimer);
  wanted = history.state?.scroll;
  if (wanted === undefined) {
    if (moved) scrollTo(0, 0);
    save();
    return;
  }
  giveUpTimer = setTimeout(stopRestoring, longestRestore);
  restore();
}

history.scrollRestoration = 'manual';
new ResizeObserver(restore).observe(document.body);
addEventListener('scroll', () => {
  // Restoring never passes the wanted position, so this was the visitor.
  if (wanted !== undefined && scrollY > wanted + 1) stopRestoring();
  clearTimeout(saveTimer);
  saveTimer = setTimeout(save, saveDelay);
});
for (const input of ['wheel', 'pointerdown', 'keydown']) addEventListener(input, stopRestoring, {passive: true});
addEventListener('click', () => {
  stopRestoring();
  save();
}, {capture: true});
addEventListener('beforeunload', save);
// This comes at once, and hashchange only later. A save in between would go to the wrong step.
addEventListener('popstate', () => clearTimeout(saveTimer));
