// What a visitor sees while the collector wants a password.

import {useEffect} from 'preact/hooks';
import {post} from '../lib/api.js';
import {html} from '../lib/html.js';
import {SignInForm} from '../parts/account.js';

export function SignInView() {
  useEffect(() => {
    document.title = 'Sign in · Modbus Collector';
  }, []);
  return html`
    <main class="sign-in">
      <div class="card">
        <img src="assets/icon.svg" alt="" width="44" height="44" />
        <h1>Modbus Collector</h1>
        <p class="muted">Sign in to see the plant.</p>
        <${SignInForm} />
      </div>
    </main>`;
}

/**
 * Signs in with the password of a link such as https://name:password@host/, and then leaves for the same URL
 * without it. It reports whether it did.
 */
export async function signInFromLink() {
  const url = new URL(document.baseURI);
  if (!url.username && !url.password) return false;
  // With a wrong password, the form follows.
  await post('session', {password: unescaped(url.password), name: unescaped(url.username)}).catch(() => {});
  url.username = '';
  url.password = '';
  location.replace(url);
  return true;
}

/** People leave a % in a password as it is. @param {string} text */
function unescaped(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
