# A Home Assistant automation: a notification for each lockout of any burner.
# Paste it into a new automation (Edit in YAML).
#
# It listens to the events themselves, so it also reports a lockout that was over before
# the collector saw it. A repeat has the same id, and so replaces its own notification.
alias: Burner lockout
mode: queued
max: 100
triggers:
  - trigger: mqtt
    topic: modbus/+/+/event
    qos: 1
    value_template: "{{ value_json.event }}"
    payload: lockout
actions:
  # For a phone, use notify.mobile_app_NAME, and give the id as `tag` under a further `data`.
  - action: persistent_notification.create
    data:
      notification_id: "lockout_{{ trigger.payload_json.id }}"
      title: "Lockout: {{ trigger.payload_json.device }} at {{ trigger.payload_json.site }}"
      message: >-
        {% set event = trigger.payload_json -%}
        Code {{ event.get('code_text', 'unknown') }}
        {%- if 'text' in event %}, {{ event.text }}{% endif %}
        {%- if 'phase' in event %}, in phase {{ event.phase }}{% endif %}
        {%- if 'phase_text' in event %} ({{ event.phase_text }}){% endif %}.
        {{ "Found in the burner's history" if event.get('recovered') else 'Seen' }} at {{ event.time }}.
