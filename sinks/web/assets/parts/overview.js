// The top of the plant view. On a phone it is the first screen: is anything wrong, and which burners fire?

/** @import {Plant} from '../lib/types.js' */
import {count, counted, dotted} from '../lib/format.js';
import {html} from '../lib/html.js';
import {useLive} from '../lib/live.js';
import {deviceLink, linkWith} from '../lib/route.js';
import {ActionButton} from './actions.js';
import {conditionOf} from './condition.js';
import {ProblemList, SilenceNotice} from './problems.js';

export function Overview() {
  const {plant, lostFor} = useLive();
  const {tone, text} = lostFor ? {tone: 'idle', text: 'The plant’s state is not known'} : verdictOf(plant);
  return html`
    <section class="overview" aria-label="Overview">
      <div class="heading">
        <h2 class="verdict ${tone}">${text}</h2>
        ${!plant.silences.some(({device}) => !device) && html`
          <${ActionButton} name="silence" subject="the whole site" target=${{}}>Silence site<//>`}
      </div>
      ${plant.burner_count > 0 && html`<${Burners} />`}
      <${ProblemList} problems=${plant.problems} />
      ${plant.problem_count > plant.problems.length && html`
        <a class="button more-problems" href=${linkWith({problems: plant.problem_count})}>
          Show all ${count(plant.problem_count)} problems
        </a>`}
      ${plant.problem_count > 0 && plant.access.changes === 'off' && html`
        <p class="muted">To acknowledge problems here, set <code>http.operator_password</code> in the config.</p>`}
      ${plant.silences.map(silence => html`<${SilenceNotice} key=${silence.device} silence=${silence} />`)}
    </section>`;
}

/** @param {Plant} plant */
function verdictOf(plant) {
  const {devices, online, offline, lockouts, warnings, failing_buses, failing_outputs, problem_count, critical} = plant;
  const found = dotted(
    lockouts > 0 && `${count(lockouts)} locked out`,
    offline > 0 && (offline === devices ? 'No device answers' : `${counted(offline, 'device')} silent`),
    warnings > 0 && `${count(warnings)} with a warning`,
    failing_buses > 0 && `${count(failing_buses)} ${failing_buses > 1 ? 'buses' : 'bus'} in trouble`,
    failing_outputs > 0 && `${counted(failing_outputs, 'output')} failing`);
  const text = found || problem_count > 0 && counted(problem_count, 'problem');
  if (text) return {tone: lockouts + critical > 0 ? 'bad' : 'warn', text};
  return online < devices ? {tone: 'idle', text: 'Connecting to the devices'} : {tone: 'ok', text: 'Nothing is wrong'};
}

function Burners() {
  const {plant: {burners, burner_count, firing}, lostFor, titleOf} = useLive();
  return html`
    <ul class="burners" aria-label="Burners">
      ${burners.map(burner => {
        const {tone, text} = conditionOf(burner, lostFor);
        return html`
          <li key=${burner.name}>
            <a class=${tone} href=${deviceLink(burner.name)}><b>${titleOf(burner.name)}</b> <span>${text}</span></a>
          </li>`;
      })}
    </ul>
    ${burner_count > burners.length && !lostFor && html`
      <p class="muted"><a href="#/?q=firing">${count(firing)} of ${counted(burner_count, 'burner')} firing</a></p>`}`;
}
