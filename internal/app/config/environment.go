package config

import (
	"slices"
	"strings"

	"github.com/knadh/koanf/providers/env/v2"
	"github.com/knadh/koanf/v2"

	"modbus-collector/devicemaps/yamlfile"
)

const envPrefix = "COLLECTOR_"

// overridable lists every single value outside `buses`, `notify` and `alerts`. A test holds it to the file's types.
var overridable = strings.Fields(`site title timezone data_dir units
	poll.fast poll.medium poll.slow http.listen outbox.max_size
	influxdb.url influxdb.token influxdb.org influxdb.bucket influxdb.database
	influxdb.username influxdb.password influxdb.health_interval
	influxdb.clock_wait influxdb.quality influxdb.tls.ca influxdb.tls.cert influxdb.tls.key influxdb.tls.insecure
	mqtt.url mqtt.username mqtt.password mqtt.client_id mqtt.prefix mqtt.heartbeat
	mqtt.home_assistant mqtt.discovery_prefix mqtt.operate
	mqtt.max_rate mqtt.tls.ca mqtt.tls.cert mqtt.tls.key mqtt.tls.insecure
	http.password http.operator_password http.public_url http.tls.cert http.tls.key
	heartbeat.url heartbeat.every heartbeat.tls.ca heartbeat.tls.cert heartbeat.tls.key heartbeat.tls.insecure
	backup.to backup.keep`)

func variableOf(key string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// applyEnvironment lays COLLECTOR_* variables over the file. They stay text, and so get the same checks as the file's
// values.
func applyEnvironment(c *checker, root *yamlfile.Node) {
	variables := make([]string, len(overridable))
	for i, key := range overridable {
		variables[i] = variableOf(key)
	}
	overrides := koanf.New(".")
	err := overrides.Load(env.Provider(".",
		env.Opt{Prefix: envPrefix, TransformFunc: func(variable, value string) (string, any) {
			if i := slices.Index(variables, variable); i >= 0 && value != "" {
				return overridable[i], value
			} else if hint := yamlfile.Suggest(variable, variables); i < 0 && hint != "" {
				c.warnf("the environment variable %q is not used%s", variable, hint)
			}
			return "", nil
		}}), nil)
	if err != nil {
		c.Addf(yamlfile.Place{File: "the environment"}, "%v", err)
	}
	for _, key := range overrides.Keys() {
		value := strings.ReplaceAll(overrides.String(key), "${", "$${") // a variable's own text is not expanded
		root.Set(strings.Split(key, "."), value, yamlfile.Place{File: "the environment variable " + variableOf(key)})
	}
}
