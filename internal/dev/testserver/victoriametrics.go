package testserver

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/url"
	"path/filepath"
	"testing"
)

// Victoria is a running VictoriaMetrics, which takes writes through InfluxDB's v2 API.
type Victoria struct {
	*daemon
	URL string

	api *api
}

// Metric is one exported series. Its label __name__ is MEASUREMENT_FIELD.
type Metric struct {
	Labels     map[string]string `json:"metric"`
	Values     []float64         `json:"values"`
	Timestamps []int64           `json:"timestamps"` // epoch milliseconds
}

// VictoriaMetrics starts an empty server.
func VictoriaMetrics(t testing.TB) *Victoria {
	t.Helper()
	program, dir, addr := Program(t, "victoria-metrics", "victoria-metrics"), t.TempDir(), loopback(FreePort(t))
	server := &Victoria{URL: "http://" + addr, api: newAPI("http://"+addr, nil)}
	command := Command{Path: program, Dir: dir, Args: []string{
		"-httpListenAddr=" + addr,
		"-storageDataPath=" + filepath.Join(dir, "data"),
		"-retentionPeriod=100y",
		"-memory.allowedBytes=256MB",
		"-loggerLevel=WARN",
	}}
	server.daemon = startDaemon(t, command, func() bool { return server.api.answers("/health") })
	return server
}

// Export flushes, then returns the series that match a selector such as burner_phase{device="boiler1"}.
// A write that was only just acknowledged may still be missing, so poll.
func (s *Victoria) Export(t testing.TB, match string) []Metric {
	t.Helper()
	_, err := s.api.call(http.MethodGet, "/internal/force_flush", "")
	must(t, err)
	body, err := s.api.call(http.MethodPost, "/api/v1/export", url.Values{"match[]": {match}}.Encode())
	must(t, err)
	var metrics []Metric
	for decoder := json.NewDecoder(bytes.NewReader(body)); decoder.More(); {
		var metric Metric
		must(t, decoder.Decode(&metric))
		metrics = append(metrics, metric)
	}
	return metrics
}

// Agent is a running vmagent, which passes each write on to all its nodes.
type Agent struct {
	*daemon
	Addr string // 127.0.0.1:PORT
}

// VMAgent starts an agent that keeps on disk what a node has not taken.
func VMAgent(t testing.TB, nodes ...*Victoria) *Agent {
	t.Helper()
	program, dir, addr := Program(t, "vmagent", "victoria-metrics"), t.TempDir(), FreeAddress(t)
	args := []string{"-httpListenAddr=" + addr, "-memory.allowedBytes=256MB", "-loggerLevel=WARN"}
	for _, node := range nodes {
		args = append(args, "-remoteWrite.url="+node.URL+"/api/v1/write")
	}
	api := newAPI("http://"+addr, nil)
	command := Command{Path: program, Dir: dir, Args: args}
	return &Agent{startDaemon(t, command, func() bool { return api.answers("/health") }), addr}
}
