package testserver

import (
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestBrokerForgetsAndSubscriberReturnsAfterRestart(t *testing.T) {
	t.Parallel()
	broker := Mosquitto(t, MosquittoOptions{Username: "plant", Password: "secret", TLS: Certificates(t), RequireClientCert: true})
	broker.Subscribe(t, "unused").Publish("kept", "1", true)
	subscriber := broker.Subscribe(t)
	Eventually(t, patience, "the retained message", func() bool {
		message, _ := subscriber.Last("kept")
		return message.Retained && message.Payload == "1"
	})

	broker.Stop()
	subscriber.Clear()
	broker.Start()
	subscriber.Publish("fresh", "2", false)
	Eventually(t, patience, "a message after the restart", func() bool { return len(subscriber.On("fresh")) > 0 })
	if kept := subscriber.On("kept"); len(kept) > 0 {
		t.Errorf("the broker kept %v", kept)
	}
}

func TestInfluxDBKeepsDataAndWantsItsPassword(t *testing.T) {
	t.Parallel()
	certs := Certificates(t)
	server := InfluxDB(t, InfluxOptions{Username: "plant", Password: "it's secret", TLS: certs})
	server.CreateDatabase(t, "telemetry")
	server.Write(t, "telemetry", "burner,device=one output=63.4 1700000000123000000")
	server.Stop()
	server.Start()

	series := server.Query(t, "telemetry", "SELECT output FROM burner GROUP BY device")
	if len(series) != 1 || series[0].Tags["device"] != "one" ||
		!slices.Equal(series[0].Floats("output"), []float64{63.4}) || !slices.Equal(series[0].Floats("time"), []float64{1700000000123}) {
		t.Errorf("got %+v", series)
	}
	if _, err := newAPI(server.URL, certs).call(http.MethodPost, "/query", "q=SHOW+DATABASES"); err == nil || !strings.Contains(err.Error(), "401") {
		t.Errorf("a query without a password gave %v", err)
	}
}

func TestVictoriaMetricsExportsWhatWasWritten(t *testing.T) {
	t.Parallel()
	server := VictoriaMetrics(t)
	_, err := server.api.call(http.MethodPost, "/api/v2/write", "burner,device=one output=63.4 1700000000123000000")
	must(t, err)
	var metrics []Metric
	Eventually(t, patience, "the series", func() bool {
		metrics = server.Export(t, `burner_output{device="one"}`)
		return len(metrics) == 1
	})
	if !slices.Equal(metrics[0].Values, []float64{63.4}) || !slices.Equal(metrics[0].Timestamps, []int64{1700000000123}) {
		t.Errorf("got %+v", metrics)
	}
}

func TestProcessShowsOutputWhileRunning(t *testing.T) {
	t.Parallel()
	script := `trap 'echo bye >&2; exit 3' TERM; echo "$WORD"; while :; do sleep 0.05; done`
	process := Start(t, Command{Path: Program(t, "sh", "dash"), Args: []string{"-c", script}, Env: []string{"WORD=hello"}})
	Eventually(t, patience, "the first line", func() bool { return process.Stdout() == "hello\n" })
	process.Signal(syscall.SIGTERM)
	if code := process.Wait(patience); code != 3 || process.Stderr() != "bye\n" {
		t.Errorf("exit code %d, stderr %q", code, process.Stderr())
	}
}
