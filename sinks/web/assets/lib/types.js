// What the routes under /api/ answer. Times are Unix milliseconds unless they say otherwise.

/**
 * @typedef {{point: string, title: string, note?: string, show: 'headline'|'main'|'diagnostic'|'detail',
 *   display: string, text?: string, unit?: string, quality: string, trouble?: boolean, age: number,
 *   constant?: boolean, trend?: boolean}} Value
 * @typedef {{kind: string, code?: string, text?: string, diagnostic?: string, phase?: number, phase_text?: string,
 *   since?: number, found?: boolean, last_known?: boolean, id?: string, meaning?: string, changed?: string,
 *   check?: string, rule?: string, critical?: boolean}} Alert
 * @typedef {{name: string, status: string, state?: 'standby'|'starting'|'operation'|'lockout'|'other',
 *   output?: string, phase?: string}} Condition
 * @typedef {Condition & {model: string, firmware?: string, bus: string, address: number, problem?: string,
 *   check?: string, remote_without_lease?: boolean, last_seen?: number, silent_since?: number, alerts: Alert[],
 *   values: Value[], found?: number, problems?: Problem[]}} Device
 * @typedef {{changes: 'off'|'password'|'open', signed_in?: boolean, operator?: string}} Access
 * @typedef {{site: string, title?: string, version: string, now: number, revision: number, titles?: string,
 *   devices: number, online: number, offline: number, warnings: number, lockouts: number, failing_buses: number,
 *   failing_outputs: number, locked_out: string[], causes: Alert[], matches: number, cards: Device[],
 *   burners: Condition[], burner_count: number, firing: number, access: Access, problems: Problem[],
 *   problem_count: number, critical: number, silences: Silence[]}} Plant
 */

/**
 * Here and in events, a time is a text such as 2026-01-31T06:00:00.000Z.
 * @typedef {{text: string, by: string, time: string}} Note
 * @typedef {{id: string, device: string, kind: string, severity: string, since: string, or_earlier?: boolean,
 *   headline: string, cause?: string, rule?: string, output?: string, last_note?: Note,
 *   acknowledged_by: string|null, acknowledged_at?: string, acknowledged_text?: string,
 *   silenced_until: string|null}} Problem
 * @typedef {{device: string, by: string, reason?: string, since: string, until: string}} Silence
 */

/**
 * @typedef {(number|null)[]} Values
 * @typedef {{device: string, point: string, title: string, unit: string, stepped: boolean,
 *   texts?: Record<string, string>, values: Values, min?: Values, max?: Values, live_only?: boolean,
 *   bit?: boolean, hex?: boolean}} Series
 * @typedef {{start: number, step: number, length: number, series: Series[], lockouts: number[]}} Trend
 *   Its times are Unix seconds.
 */

/**
 * @typedef {{time: string, phase: number, text?: string}} PhaseChange
 * @typedef {{point: string, title: string, from: boolean, to: boolean, after?: string, before?: string}} InputChange
 * @typedef {{time: string, device: string, event: string, id?: string, code_text?: string, text?: string,
 *   phase?: number, phase_text?: string, output?: number, phases?: PhaseChange[], recovered?: boolean,
 *   record?: string, device_time?: string, diagnostic_meaning?: string, check?: string, changed?: InputChange[],
 *   by?: string, problem?: string, silenced?: boolean, last_note?: Note, words: Words}} PlantEvent
 * @typedef {{kind: string, description: string, tone: string, when: string, how_found?: string,
 *   facts?: {label: string, value: string}[]}} Words `when` has a {} in place of the time.
 * @typedef {{events: PlantEvent[], more: boolean}} EventList
 */

/**
 * @typedef {{listen: string, problem: string, from_memory: number, passed_on: number, refused: number}} ServeHealth
 * @typedef {{name: string, problem: string, check?: string, load: number, requests: number, timeouts: number,
 *   garbled: number, exceptions: number, periods: number[], listen_only?: boolean, discarded?: number,
 *   second_master?: boolean, serve?: ServeHealth}} BusHealth
 * @typedef {{name: string, bus: string, status: string, problem: string, check?: string, requests: number,
 *   errors: number, unsupported: number, periods: number[], not_requested?: number}} DeviceHealth
 * @typedef {{name: string, problem: string, check?: string, losing?: string, backlog: number, backlog_bytes: number,
 *   delivered: number, dropped: number, rejected: number, age: number}} SinkHealth
 * @typedef {{buses: BusHealth[], devices: DeviceHealth[], sinks: SinkHealth[]}} Health
 */

/**
 * @typedef {{point: string, title: string, role: string, unit?: string, texts?: Record<string, string>,
 *   times_ms: number[], values: (number|string)[], idle?: boolean}} Trace
 *   Its times count from the event, and a string is the quality of a read without a value.
 * @typedef {{until_ms: number, series: Trace[]}} Recording
 * @typedef {{key: string, text?: string, lockouts: number, old_records?: number, same?: boolean}} Count
 *   Its lockouts include the old records.
 * @typedef {{event: PlantEvent, model?: string, cleared?: PlantEvent, recording?: Recording, no_recording?: string,
 *   has_capture?: boolean,
 *   last_running_ms: number, late_changes?: InputChange[], earlier: PlantEvent[], earlier_count: number,
 *   earlier_faults?: PlantEvent[], earlier_fault_count?: number, by_code: Count[], by_phase: Count[],
 *   partial?: boolean, problem?: Problem, responses: PlantEvent[]}} Incident
 */

/**
 * A date is a local one, such as 2026-01-31.
 * @typedef {Record<string, {value: number, unit?: string, title: string}>} Increases By point.
 * @typedef {{counters: Increases, fuel?: Increases, starts?: number, starts_unseen?: number, starts_aborted?: number,
 *   hours_fired?: number, hours_by_output?: Record<string, number>, lockouts?: number,
 *   hours_locked_out?: number}} Amounts
 * @typedef {Amounts & {from: string, to: string, observed_percent: number, in_gap?: Amounts,
 *   counters_restarted?: string[]}} Figures
 * @typedef {{time: string, started?: string, outcome?: string, fuel_text?: string,
 *   start_phases?: {phase: number, text?: string, seconds: number, plus_minus: number}[],
 *   seconds_to_operation?: number, seconds_to_operation_plus_minus?: number, seconds_fired?: number,
 *   flame_at_ignition?: number, flame_after_seconds?: number, flame_after_seconds_plus_minus?: number,
 *   flame_settled?: number, mean_output?: number, unseen_starts?: number}} Run
 * @typedef {{periods: Figures[], runs: Run[], flame_unit?: string}} Logbook
 * @typedef {{device: string, rows: string[][], visit: string[], remarks?: string[], lockouts: {id: string, time: string,
 *   or_earlier?: boolean, cause: string, acknowledged_by?: string, notes: {by: string, text: string}[]}[]}} ReportDevice
 * @typedef {{from: string, to: string, previous: {from: string, to: string}, today: string, timezone: string,
 *   devices: ReportDevice[]}} Report
 */

/**
 * @typedef {{plant: Plant, device: Device, trend: Trend, events: EventList, health: Health, incident: Incident,
 *   titles: Record<string, string>, names: string[], logbook: Logbook, report: Report}} Answers By route.
 * @typedef {Record<string, string|number|string[]|undefined>} Query An empty value is left out, and a list repeats.
 */

export {};
