// Forms, and the dialog that holds them.

/** @import {ComponentChildren} from 'preact' */
import {useLayoutEffect, useRef, useState} from 'preact/hooks';
import {asFailure} from '../lib/api.js';
import {capital} from '../lib/format.js';
import {html} from '../lib/html.js';

/** @param {{title: string, onClose: () => void, children: ComponentChildren}} props */
export function Dialog({title, onClose, children}) {
  const dialog = useRef(/** @type {HTMLDialogElement|null} */ (null));
  useLayoutEffect(() => {
    const opener = document.activeElement;
    const element = dialog.current;
    element?.showModal();
    return () => {
      element?.close();
      if (opener instanceof HTMLElement) opener.focus({preventScroll: true});
    };
  }, []);
  // A dialog that has been taken away reports its closing too, when another may be open.
  const closed = () => dialog.current?.isConnected && onClose();
  return html`<dialog ref=${dialog} aria-label=${title} onClose=${closed}><h2>${title}</h2>${children}</dialog>`;
}

/**
 * Sends itself once at a time. If that fails, it says why and keeps what was typed.
 * @param {{action: string, onSubmit: (fields: Record<string, string>) => Promise<void>, onCancel?: () => void,
 *   children: ComponentChildren}} props
 */
export function Form({action, onSubmit, onCancel, children}) {
  const [sending, setSending] = useState(false);
  const [error, setError] = useState('');
  const submit = async (/** @type {SubmitEvent & {currentTarget: HTMLFormElement}} */ event) => {
    event.preventDefault();
    if (sending) return;
    const fields = [...new FormData(event.currentTarget)].map(([name, value]) => [name, String(value)]);
    setSending(true);
    setError('');
    await onSubmit(Object.fromEntries(fields)).catch(error => setError(capital(asFailure(error).message)));
    setSending(false);
  };
  return html`
    <form class="form" method="post" onSubmit=${submit}>
      ${children}
      ${error && html`<p class="notice critical" role="alert">${error}</p>`}
      <div class="tools">
        ${onCancel && html`<button type="button" class="button" onClick=${onCancel}>Cancel</button>`}
        <button class="button primary" aria-disabled=${sending}>${action}</button>
      </div>
    </form>`;
}

/** @param {{label: string, children: ComponentChildren}} props */
export const Field = ({label, children}) => html`<label class="field"><span>${label}</span>${children}</label>`;
