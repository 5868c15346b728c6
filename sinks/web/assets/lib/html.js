import htm from 'htm';
import {h} from 'preact';

/** Makes Preact elements from a template. Strings put into it become text, never markup. */
export const html = htm.bind(h);

/** Joins the class names that are not empty. @param {...(string|false|undefined)} names */
export const classes = (...names) => names.filter(Boolean).join(' ');
