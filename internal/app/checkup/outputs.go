package checkup

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/notify/send"
	"modbus-collector/sinks/influx"
	"modbus-collector/sinks/mqtt"
)

func influxProbes(c *config.Config, running *service.Running) []probe {
	return forEachURL("influxdb", c.InfluxDB.URL, running, func(ctx context.Context, url string) finding.Finding {
		server := service.InfluxServer(c)
		server.URL = url
		return influx.Check(ctx, server)
	})
}

func mqttProbes(c *config.Config, running *service.Running) []probe {
	return forEachURL("mqtt", c.MQTT.URL, running, func(ctx context.Context, url string) finding.Finding {
		broker := service.MQTTBroker(c)
		broker.URL = url
		return mqtt.Check(ctx, broker)
	})
}

// forEachURL returns a probe for each of an output's URLs, which spaces separate. Several are numbered.
func forEachURL(
	output, urls string, running *service.Running, try func(ctx context.Context, url string) finding.Finding,
) (probes []probe) {
	list := strings.Fields(urls)
	for i, url := range list {
		thing := output
		if len(list) > 1 {
			thing = fmt.Sprint(output, " ", i+1)
		}
		probes = append(probes, single(thing, func(ctx context.Context) finding.Finding {
			return withRunning(try(ctx, url), running, output)
		}))
	}
	return probes
}

// withRunning adds what the running collector says of an output. It may still have an older config or secret.
func withRunning(found finding.Finding, running *service.Running, name string) finding.Finding {
	if running == nil || found.Level == finding.Failure {
		return found
	}
	for _, output := range running.Outputs {
		switch {
		case output.Name != name:
		case output.Problem != "":
			return finding.Fails(found.Text+", but the running collector says: "+output.Problem,
				"that it was restarted since the config or a secret changed; then "+output.Check)
		case output.Losing != "":
			return finding.Warns(found.Text+", but the running collector says: "+output.Losing, "")
		}
	}
	return found
}

func notifyProbe(n config.Notify) probe {
	return single("notify "+n.Name, func(ctx context.Context) finding.Finding {
		receipt, err := n.Service.CheckLogin(ctx, n.TLS.Config())
		switch {
		case err != nil:
			return sendFailure(err)
		case receipt.Problem != "":
			return finding.Warns(receipt.Answer+", but "+receipt.Problem, "with `collector notify --test "+n.Name+"`")
		}
		return finding.Works(receipt.Answer)
	})
}

func heartbeatProbe(h *config.Heartbeat, running *service.Running) probe {
	return single("heartbeat", func(ctx context.Context) finding.Finding {
		// A call now would tell the watchers that all is well again.
		if running != nil && running.HeartbeatWithheld != "" {
			return finding.Warns("not called, since the running collector holds it back: "+running.HeartbeatWithheld,
				"that first, then run this again")
		}
		answer, err := send.NewEndpoint(h.URL, "", h.TLS.Config()).Get(ctx)
		if err != nil {
			return sendFailure(err)
		}
		return finding.Works("the server answers " + answer)
	})
}

func sendFailure(err error) finding.Finding {
	if failure, ok := errors.AsType[*send.Failure](err); ok && failure.Check != "" {
		return finding.Fails(failure.Reason, failure.Check)
	}
	return finding.Fails(err.Error(), "the URL")
}
