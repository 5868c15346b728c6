// What an operator can do: acknowledge, silence and write notes. None of it touches a device.

/** @import {ComponentChildren} from 'preact' */
import {useEffect, useState} from 'preact/hooks';
import {post} from '../lib/api.js';
import {html} from '../lib/html.js';
import {refresh, useLive} from '../lib/live.js';
import {OperatorSignIn} from './account.js';
import {Dialog, Field, Form} from './form.js';

/**
 * @typedef {object} Action
 * @property {keyof typeof forms} name
 * @property {string} subject What it is about, for the dialog's title.
 * @property {{id?: string, device?: string}} target Neither is the whole site.
 */

const chosen = 'actionchosen';
const longestText = 1000;
const lengths = [
  ['30m', '30 minutes'], ['1h', '1 hour'], ['2h', '2 hours'], ['4h', '4 hours'], ['8h', '8 hours'], ['24h', '1 day'],
  ['72h', '3 days'], ['168h', '1 week'],
];

/** @param {string} label @param {boolean} required */
const textField = (label, required) => html`
  <${Field} label=${label}><textarea name="text" rows="3" maxlength=${longestText} required=${required} /><//>`;

/** By the name of their route. */
const forms = {
  ack: {
    verb: 'Acknowledge',
    fields: () => html`
      <p>This tells the others that you are on it, and stops the reminders. It does not reset the device.</p>
      ${textField('Note (optional)', false)}`,
  },
  silence: {
    verb: 'Silence',
    fields: () => html`
      <p>Nobody is notified in this time. What is still open at its end is told then.</p>
      <${Field} label="For">
        <select name="for">
          ${lengths.map(([value, text]) => html`<option value=${value} selected=${value === '4h'}>${text}</option>`)}
        </select>
      <//>
      <${Field} label="Reason"><input name="text" maxlength=${longestText} placeholder="Service visit" /><//>`,
  },
  end_silence: {
    verb: 'End silence',
    fields: () => html`
      <p>Notifications start again, with what is open now.</p>
      <label class="check">
        <input type="checkbox" name="relearn" />
        <span>Learn the usual flame signal anew, as after cleaning or adjusting</span>
      </label>`,
  },
  note: {
    verb: 'Add note',
    fields: () => html`
      ${textField('What was found and done', true)}
      <p class="muted">A note on a lockout is shown with the burner’s next lockout that has the same code.</p>`,
  },
};

/**
 * It is left out where the config allows no changes.
 * @param {Action & {primary?: boolean, children?: ComponentChildren}} props
 */
export function ActionButton({name, subject, target, primary, children}) {
  const {plant, lostFor} = useLive();
  if (plant.access.changes === 'off' || lostFor) return null;
  const choose = () => dispatchEvent(new CustomEvent(chosen, {detail: {name, subject, target}}));
  return html`
    <button class=${primary ? 'button primary' : 'button'} data-action=${name} onClick=${choose}>
      ${children ?? forms[name].verb}<span class="unseen">: ${subject}</span>
    </button>`;
}

/** There is one for the whole page, so that what is typed outlasts the problem and its button. */
export function ActionDialog() {
  const {operator} = useLive().plant.access;
  const [action, setAction] = useState(/** @type {Action|undefined} */ (undefined));
  useEffect(() => {
    const open = (/** @type {Event} */ event) => event instanceof CustomEvent && setAction(event.detail);
    addEventListener(chosen, open);
    return () => removeEventListener(chosen, open);
  }, []);
  if (!action) return null;
  const {verb, fields} = forms[action.name];
  const close = () => setAction(undefined);
  const send = async (/** @type {Record<string, string>} */ {relearn, ...texts}) => {
    await post(`api/${action.name}`, {...action.target, ...texts, relearn: Boolean(relearn)});
    close();
    refresh();
  };
  return html`
    <${Dialog} key=${operator} title="${verb}: ${action.subject}" onClose=${close}>
      ${operator ? html`
        <${Form} action=${verb} onSubmit=${send} onCancel=${close}>
          ${fields()}<p class="muted">As ${operator}</p>
        <//>` : html`<${OperatorSignIn} onCancel=${close} />`}
    <//>`;
}
