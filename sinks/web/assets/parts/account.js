// Signing in and out.

import {useEffect, useRef, useState} from 'preact/hooks';
import {asFailure, post, request} from '../lib/api.js';
import {html} from '../lib/html.js';
import {refresh, useLive} from '../lib/live.js';
import {Dialog, Field, Form} from './form.js';

/** The collector answers so to the operator's password without a name. */
const nameNeeded = 422;
const nameKey = 'modbus-collector-name';

// A browser can be set to refuse storage. The name is then asked for at each sign-in.
function rememberedName() {
  try {
    return localStorage.getItem(nameKey) ?? '';
  } catch {
    return '';
  }
}

/** @param {string} name */
function rememberName(name) {
  try {
    localStorage.setItem(nameKey, name);
  } catch {
    // See rememberedName.
  }
}

/**
 * Asks for a password, and for a name if that turns out to be the operator's.
 * @param {{asOperator?: boolean, withoutPassword?: boolean, onCancel?: () => void}} props
 */
export function SignInForm({asOperator = false, withoutPassword, onCancel}) {
  const [asksName, setAsksName] = useState(asOperator);
  const nameBox = useRef(/** @type {HTMLInputElement|null} */ (null));
  useEffect(() => {
    if (asksName && !asOperator) nameBox.current?.focus();
  }, [asksName]);
  const signIn = async (/** @type {Record<string, string>} */ {password = '', name = ''}) => {
    try {
      await post('session', {password, name, operator: asOperator});
    } catch (error) {
      if (asksName || asFailure(error).status !== nameNeeded) throw error;
      setAsksName(true);
      return;
    }
    if (name) rememberName(name);
    refresh();
  };
  return html`
    <${Form} action=${withoutPassword ? 'Continue' : 'Sign in'} onSubmit=${signIn} onCancel=${onCancel}>
      ${!withoutPassword && html`
        <${Field} label=${asOperator ? 'Operator password' : 'Password'}>
          <input name="password" type="password" autocomplete="current-password" required autofocus />
        <//>`}
      ${asksName && html`
        <${Field} label="Your name">
          <input name="name" ref=${nameBox} autocomplete="name" maxlength="60" required
            defaultValue=${rememberedName()} />
        <//>
        <p class="muted">Others see this name beside what you acknowledge, silence or note.</p>`}
    <//>`;
}

/** The way to become an operator, whichever the collector offers. @param {{onCancel: () => void}} props */
export function OperatorSignIn({onCancel}) {
  const {changes} = useLive().plant.access;
  return html`<${SignInForm} asOperator withoutPassword=${changes === 'open'} onCancel=${onCancel} />`;
}

/** The header's button that says who is signed in. */
export function Account() {
  const {changes, signed_in, operator} = useLive().plant.access;
  const [shown, setShown] = useState(/** @type {''|'account'|'operator'} */ (''));
  const close = () => setShown('');
  useEffect(close, [signed_in, operator]);
  if (!signed_in && (changes === 'off' || operator)) return null;
  const signOut = async () => {
    await request('session', {method: 'DELETE'});
    refresh();
  };
  return html`
    <button id="account" class="button" onClick=${() => setShown(signed_in ? 'account' : 'operator')}>
      ${signed_in ? operator ?? 'Viewing' : 'Sign in'}
    </button>
    ${shown === 'operator' && html`
      <${Dialog} title="Sign in as an operator" onClose=${close}><${OperatorSignIn} onCancel=${close} /><//>`}
    ${shown === 'account' && html`
      <${Dialog} title=${operator ? `Signed in as ${operator}` : 'Signed in to view'} onClose=${close}>
        <${Form} action="Sign out" onSubmit=${signOut} onCancel=${close}>
          <p>${operator ? 'You can acknowledge, silence and write notes.' : 'You can see all, and change nothing.'}</p>
          ${!operator && changes !== 'off' && html`
            <button type="button" class="button" onClick=${() => setShown('operator')}>Sign in as an operator</button>`}
        <//>
      <//>`}`;
}
