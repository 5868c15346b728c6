// The live page: picks the view that the URL names, and keeps it in step with the collector.

/** @import {View} from './parts/frame.js' */
import {render} from 'preact';
import {html} from './lib/html.js';
import {LiveContext, usePlant} from './lib/live.js';
import {useRoute} from './lib/route.js';
import {Frame} from './parts/frame.js';
import {DeviceView} from './views/device.js';
import {EventsView} from './views/events.js';
import {HealthView} from './views/health.js';
import {IncidentView} from './views/incident.js';
import {PlantView, cardsWanted} from './views/plant.js';
import {ReportView} from './views/report.js';
import {SignInView, signInFromLink} from './views/sign-in.js';

/** @type {View[]} */
const views = [
  {path: '#/', tab: 'Plant', searchHint: 'Search devices and points', component: PlantView},
  {path: '#/device', searchHint: 'Search this device’s points', component: DeviceView},
  {path: '#/events', tab: 'Events', searchHint: 'Search events', component: EventsView},
  {path: '#/incident', component: IncidentView},
  {path: '#/report', tab: 'Report', searchHint: 'Search the report’s devices', component: ReportView},
  {path: '#/health', tab: 'Health', searchHint: 'Search buses, outputs and devices', component: HealthView},
];

function App() {
  const {path, query, place} = useRoute();
  const view = views.find(view => view.path === path) ?? views[0];
  const {live, failure} = usePlant(view.component === PlantView ? cardsWanted(query) : {limit: 0});
  if (failure?.status === 401) return html`<${SignInView} />`;
  return html`
    <${LiveContext.Provider} value=${live}>
      <${Frame} views=${views} view=${view} query=${query} live=${live} failure=${failure}>
        ${live && html`<${view.component} key=${place} query=${query} />`}
      <//>
    <//>`;
}

if (!await signInFromLink()) render(html`<${App} />`, document.body);
