//go:build unix

package docker_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/compose-spec/compose-go/v2/types"

	"modbus-collector/internal/dev/testserver"
)

// environment is a service's, with the container's paths and addresses turned into this machine's.
func environment(service types.ServiceConfig, local *strings.Replacer) (pairs []string) {
	for name, value := range service.Environment {
		pairs = append(pairs, name+"="+local.Replace(*value))
	}
	return pairs
}

func localised(words []string, local *strings.Replacer) []string {
	words = slices.Clone(words)
	for i := range words {
		words[i] = local.Replace(words[i])
	}
	return words
}

func TestTheRealPortsConfigPassesCheck(t *testing.T) {
	collector := load(t, withRealPort(t)+"SERIAL_PORT=/dev/serial/by-id/usb-adapter\nSERIAL_GROUP=46\n").Services["collector"]
	if len(collector.Command) != 3 || collector.Command[0] != "run" {
		t.Fatalf("command: %q", collector.Command)
	}
	config := onHost(t, collector, collector.Command[2])
	if d := collector.Devices; len(d) != 1 || d[0].Source != "/dev/serial/by-id/usb-adapter" || !strings.Contains(read(t, config), "rtu://"+d[0].Target+" ") {
		t.Errorf("the config does not use the device %v", d)
	}
	if !slices.Equal(collector.GroupAdd, []string{"46"}) {
		t.Errorf("groups: %v", collector.GroupAdd)
	}
	check := testserver.Start(t, testserver.Command{
		Path: testserver.Binary(t), Args: []string{"check", "-c", config}, Env: environment(collector, strings.NewReplacer("/data", t.TempDir())),
	})
	if code := check.Wait(time.Minute); code != 0 {
		t.Errorf("check exits with %d:\n%s%s", code, check.Stdout(), check.Stderr())
	}
}

// The broker and the collector run with the commands, variables and health checks of the compose file.
func TestTheDemoReachesTheBrokerAndTheDatabase(t *testing.T) {
	services := load(t, ownPasswords).Services
	broker, collector := services["mosquitto"], services["collector"]
	dir, brokerPort, page := t.TempDir(), strconv.Itoa(testserver.FreePort(t)), fmt.Sprintf("127.0.0.1:%d", testserver.FreePort(t))
	database := testserver.VictoriaMetrics(t) // it has InfluxDB 2's write API
	local := strings.NewReplacer(
		"/mosquitto/data", dir, "/mosquitto/config", dir, "/data", dir,
		"listener "+port(broker), "user root\nlistener "+brokerPort+" 127.0.0.1", "-p "+port(broker), "-p "+brokerPort,
		address(broker), "127.0.0.1:"+brokerPort, "http://"+address(services["influxdb"]), database.URL, "0.0.0.0:"+port(collector), page,
	)
	config := local.Replace(read(t, onHost(t, broker, "/mosquitto/config/mosquitto.conf")))
	if err := os.WriteFile(filepath.Join(dir, "mosquitto.conf"), []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	testserver.Program(t, "mosquitto_sub", "mosquitto-clients")
	brokerEnv := append(environment(broker, local), "PATH="+os.Getenv("PATH")+":"+filepath.Dir(testserver.Program(t, "mosquitto", "mosquitto")))
	shell := func(script string, extra ...string) (string, error) {
		command := exec.Command("sh", "-c", local.Replace(script))
		command.Env = append(slices.Clone(brokerEnv), extra...)
		output, err := command.Output()
		return string(output), err
	}
	for start := range 2 { // the second finds the first's password file
		server := testserver.Start(t, testserver.Command{Path: broker.Command[0], Args: localised(broker.Command[1:], local), Env: brokerEnv})
		testserver.Eventually(t, time.Minute, "the broker is healthy", func() bool { _, err := shell(broker.HealthCheck.Test[1]); return err == nil })
		if start == 0 {
			server.Kill()
		}
	}
	if _, err := shell(broker.HealthCheck.Test[1], "MQTT_PASSWORD=mistyped"); err == nil {
		t.Error("the broker takes a wrong password")
	}

	binary := testserver.Binary(t)
	testserver.Start(t, testserver.Command{Path: binary, Args: localised(collector.Command, local), Env: environment(collector, local)})
	testserver.Eventually(t, time.Minute, "the collector is healthy", func() bool {
		return exec.Command(binary, slices.Concat(collector.HealthCheck.Test[2:], []string{"http://" + page + "/healthz"})...).Run() == nil
	})
	testserver.Eventually(t, time.Minute, "the collector is online at the broker", func() bool {
		status, _ := shell(`mosquitto_sub -h 127.0.0.1 -p 1883 -u "$MQTT_USERNAME" -P "$MQTT_PASSWORD" -t modbus/demo/status -C 1 -W 2`)
		return status == "online\n"
	})
	testserver.Eventually(t, time.Minute, "phases are in the database", func() bool { return len(database.Export(t, `burner_phase{site="demo"}`)) == 3 })
}
