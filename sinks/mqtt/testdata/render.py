"""Renders templates with Jinja, as Home Assistant's MQTT integration does.

Reads a JSON list of {"Template": ..., "Variables": {...}} and writes a JSON list of texts.
"""

import functools
import json
import sys

import jinja2
import jinja2.sandbox

environment = jinja2.sandbox.ImmutableSandboxedEnvironment(undefined=jinja2.StrictUndefined)


@functools.cache
def compiled(template: str) -> jinja2.Template:
    return environment.from_string(template)


def render(template: str, variables: dict[str, object]) -> str:
    try:
        return compiled(template).render(variables).strip()
    except Exception as error:
        return f"template error: {error!r}"


json.dump([render(job["Template"], job["Variables"]) for job in json.load(sys.stdin)], sys.stdout)
