// Package docker_test checks the container files against each other and the product, without Docker.
package docker_test

import (
	"fmt"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/dotenv"
	"github.com/compose-spec/compose-go/v2/types"
	"go.yaml.in/yaml/v3"
)

var root, _ = filepath.Abs("../..")

func read(t *testing.T, name string) string {
	t.Helper()
	if !filepath.IsAbs(name) {
		name = filepath.Join(root, name)
	}
	content, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// load reads the project as `docker compose` does, with this text as .env.
func load(t *testing.T, dotEnv string) *types.Project {
	t.Helper()
	envFile := filepath.Join(t.TempDir(), ".env")
	if err := os.WriteFile(envFile, []byte(dotEnv), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Chdir(root)
	options, err := cli.NewProjectOptions(nil, cli.WithEnvFiles(envFile), cli.WithDotEnv, cli.WithConfigFileEnv, cli.WithDefaultConfigPath)
	if err != nil {
		t.Fatal(err)
	}
	project, err := options.LoadProject(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return project
}

// withRealPort makes the one documented change.
func withRealPort(t *testing.T) string {
	return strings.Replace(read(t, ".env.example"), "#COMPOSE_FILE=", "COMPOSE_FILE=", 1)
}

func env(t *testing.T, service types.ServiceConfig, name string) string {
	t.Helper()
	value := service.Environment[name]
	if value == nil || *value == "" {
		t.Fatalf("%s has no %s", service.Name, name)
	}
	return *value
}

// onHost returns the file that a service sees at a path.
func onHost(t *testing.T, service types.ServiceConfig, inside string) string {
	t.Helper()
	for _, v := range service.Volumes {
		if rest, ok := strings.CutPrefix(inside, v.Target); ok && v.Type == types.VolumeTypeBind && (rest == "" || rest[0] == '/') {
			if _, err := os.Stat(v.Source + rest); err != nil {
				t.Fatal(err)
			}
			return v.Source + rest
		}
	}
	t.Fatalf("nothing is mounted at %s in %s", inside, service.Name)
	return ""
}

func TestEveryServiceIsPinnedWatchedKeptAndPrivate(t *testing.T) {
	pinned := regexp.MustCompile(`:\d+\.\d+\.\d+$`)
	for _, dotEnv := range []string{"", withRealPort(t)} {
		project := load(t, dotEnv)
		if names := project.ServiceNames(); !slices.Equal(names, []string{"collector", "grafana", "influxdb", "mosquitto"}) {
			t.Fatalf("services: %v", names)
		}
		for name, service := range project.Services {
			if service.Build == nil && !pinned.MatchString(service.Image) {
				t.Errorf("%s: image %q is not pinned", name, service.Image)
			}
			if service.HealthCheck == nil || service.Restart != types.RestartPolicyUnlessStopped || service.Privileged {
				t.Errorf("%s needs a health check and a restart policy, and no privileges", name)
			}
			if len(service.Ports) != 1 || service.Ports[0].HostIP != "127.0.0.1" {
				t.Errorf("%s: ports %v, want one on loopback", name, service.Ports)
			}
			if !slices.ContainsFunc(service.Volumes, func(v types.ServiceVolumeConfig) bool { return v.Type == types.VolumeTypeVolume }) {
				t.Errorf("%s keeps nothing in a volume", name)
			}
			for _, v := range service.Volumes {
				if _, err := os.Stat(v.Source); v.Type == types.VolumeTypeBind && (err != nil || !v.ReadOnly) {
					t.Errorf("%s: %s must exist and be read-only: %v", name, v.Source, err)
				}
			}
		}
	}
}

func TestTheExampleEnvHoldsExactlyTheDefaults(t *testing.T) {
	example, err := dotenv.UnmarshalWithLookup(read(t, ".env.example"), nil)
	if err != nil {
		t.Fatal(err)
	}
	used := map[string]bool{}
	for _, match := range regexp.MustCompile(`(?m)^[^#\n]*\$\{(\w+)(?::-([^}]*))?\}`).FindAllStringSubmatch(read(t, "docker-compose.yml")+read(t, "deploy/docker/serial.yml"), -1) {
		used[match[1]] = true
		if match[2] == "" || example[match[1]] != match[2] {
			t.Errorf("%s defaults to %q, and is %q in .env.example", match[1], match[2], example[match[1]])
		}
	}
	for name := range example {
		if !used[name] {
			t.Errorf("nothing uses %s", name)
		}
	}
}

const ownPasswords = "INFLUXDB_PASSWORD=own-password\nINFLUXDB_TOKEN=own-token==\nGRAFANA_PASSWORD=own-admin\nMQTT_PASSWORD='own $ecret #1'\n"

func TestNamesPortsAndCredentialsAgree(t *testing.T) {
	for _, dotEnv := range []string{"", ownPasswords, withRealPort(t) + ownPasswords} {
		services := load(t, dotEnv).Services
		collector, influx, broker, grafana := services["collector"], services["influxdb"], services["mosquitto"], services["grafana"]
		for _, same := range [][]string{
			{env(t, influx, "DOCKER_INFLUXDB_INIT_ADMIN_TOKEN"), env(t, collector, "COLLECTOR_INFLUXDB_TOKEN"), env(t, grafana, "INFLUXDB_TOKEN")},
			{env(t, influx, "DOCKER_INFLUXDB_INIT_BUCKET"), env(t, collector, "COLLECTOR_INFLUXDB_BUCKET"), env(t, grafana, "INFLUXDB_DATABASE")},
			{env(t, influx, "DOCKER_INFLUXDB_INIT_ORG"), env(t, collector, "COLLECTOR_INFLUXDB_ORG")},
			{env(t, broker, "MQTT_USERNAME"), env(t, collector, "COLLECTOR_MQTT_USERNAME")},
			{env(t, broker, "MQTT_PASSWORD"), env(t, collector, "COLLECTOR_MQTT_PASSWORD")},
			{address(influx), host(t, env(t, collector, "COLLECTOR_INFLUXDB_URL")), host(t, env(t, grafana, "INFLUXDB_URL"))},
			{address(broker), host(t, env(t, collector, "COLLECTOR_MQTT_URL"))},
			{"localhost:" + grafana.Ports[0].Published, host(t, env(t, grafana, "GF_SERVER_ROOT_URL"))},
		} {
			if len(slices.Compact(slices.Clone(same))) != 1 {
				t.Errorf("these must be the same: %q", same)
			}
		}
		if len(env(t, influx, "DOCKER_INFLUXDB_INIT_PASSWORD")) < 8 {
			t.Error("InfluxDB refuses a password of under 8 characters")
		}
		for name, service := range services {
			for key, value := range service.Environment {
				if secret := strings.HasSuffix(key, "PASSWORD") || strings.HasSuffix(key, "TOKEN"); secret && dotEnv != "" && !strings.HasPrefix(*value, "own") {
					t.Errorf("%s: %s does not come from .env", name, key)
				}
			}
		}
	}
}

func port(service types.ServiceConfig) string { return fmt.Sprint(service.Ports[0].Target) }

func address(service types.ServiceConfig) string { return service.Name + ":" + port(service) }

func host(t *testing.T, text string) string {
	t.Helper()
	parsed, err := url.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed.Host
}

func TestGrafanaFindsItsFilesAndItsDataSource(t *testing.T) {
	grafana := load(t, "").Services["grafana"]
	if env(t, grafana, "GF_PLUGINS_PREINSTALL_AUTO_UPDATE") != "false" {
		t.Error("the data source plugin updates itself")
	}
	provisioning := func(kind string) string {
		return read(t, onHost(t, grafana, path.Join("/etc/grafana/provisioning", kind, "modbus-collector.yaml")))
	}
	var file struct {
		Datasources []struct {
			UID, URL string
			Plain    map[string]string `yaml:"jsonData"`
			Secure   map[string]string `yaml:"secureJsonData"`
		}
		Providers []struct{ Options struct{ Path string } }
	}
	for _, kind := range []string{"datasources", "dashboards"} {
		expanded := os.Expand(provisioning(kind), func(name string) string { return env(t, grafana, name) })
		if err := yaml.Unmarshal([]byte(expanded), &file); err != nil {
			t.Fatal(err)
		}
	}
	source := file.Datasources[0]
	got := []string{source.URL, source.Plain["dbName"], source.Plain["httpHeaderName1"], source.Secure["httpHeaderValue1"]}
	if want := []string{"http://influxdb:8086", "telemetry", "Authorization", "Token demo-influxdb-token"}; !slices.Equal(got, want) {
		t.Errorf("data source: %q, want %q", got, want)
	}

	users := []string{provisioning("alerting"), read(t, onHost(t, grafana, env(t, grafana, "GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH")))}
	for _, provider := range file.Providers {
		dashboards, _ := filepath.Glob(filepath.Join(onHost(t, grafana, provider.Options.Path), "*.json"))
		if len(dashboards) == 0 {
			t.Errorf("no dashboards in %s", provider.Options.Path)
		}
		for _, name := range dashboards {
			users = append(users, read(t, name))
		}
	}
	reference := regexp.MustCompile(`(?:datasourceUid|influxdb"?,?\s+"?uid"?): "?([\w-]+)`)
	for i, text := range users {
		matches := reference.FindAllStringSubmatch(text, -1)
		if len(matches) == 0 {
			t.Errorf("file %d names no data source", i)
		}
		for _, match := range matches {
			if match[1] != source.UID && match[1] != "__expr__" {
				t.Errorf("data source %s is not provisioned", match[1])
			}
		}
	}
}
