package web

import (
	"net/http"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// healthPages serves how the buses, the devices and the sinks are doing: to the page, to a health check and to
// Prometheus.
type healthPages struct {
	config     Config
	plant      sinks.Plant
	sinkHealth func() []sinks.Health
}

// healthz is the answer to a health check. Its fields are a promise to users.
type healthz struct {
	Status         string         `json:"status"`
	Site           string         `json:"site"`
	Version        string         `json:"version"`
	Buses          int            `json:"buses"`
	Devices        int            `json:"devices"`
	BusProblems    []namedProblem `json:"bus_problems"`
	OfflineDevices []string       `json:"offline_devices"`
	SinkProblems   []namedProblem `json:"sink_problems"`
	// DeliveredAge is by sink, in seconds.
	DeliveredAge   map[string]float64 `json:"newest_delivered_age,omitempty"`
	DeviceProblems []namedProblem     `json:"device_problems,omitempty"`
	ServeProblems  []namedProblem     `json:"serve_problems,omitempty"`
	// SecondMasters names the buses that have one.
	SecondMasters []string `json:"second_masters,omitempty"`
	// Overview has the open problems and the silences. Status is about the collector, so they do not change it.
	problem.Overview
}

type namedProblem struct {
	Name    string `json:"name"`
	Problem string `json:"problem"`
}

func (pages *healthPages) serveHealthz(w http.ResponseWriter, _ *http.Request) {
	status, h := pages.healthz()
	writeJSON(w, status, h)
}

// serveStatusOnly answers a health check that has no password.
func (pages *healthPages) serveStatusOnly(w http.ResponseWriter, _ *http.Request) {
	status, h := pages.healthz()
	writeJSON(w, status, map[string]string{"status": h.Status})
}

func (pages *healthPages) healthz() (int, healthz) {
	buses := pages.plant.Health()
	h := healthz{
		Status: "ok", Site: pages.config.Site, Version: pages.config.Version, Buses: len(buses),
		BusProblems: []namedProblem{}, OfflineDevices: []string{}, SinkProblems: []namedProblem{},
		DeliveredAge: map[string]float64{}, Overview: pages.config.Problems.Problems().Overview(),
	}
	for _, b := range buses {
		if b.Problem != "" {
			h.BusProblems = append(h.BusProblems, namedProblem{b.Name, b.Problem})
		}
		if b.Serve.Problem != "" {
			h.ServeProblems = append(h.ServeProblems, namedProblem{b.Name, b.Serve.Problem})
		}
		if b.SecondMaster {
			h.SecondMasters = append(h.SecondMasters, b.Name)
		}
		h.Devices += len(b.Devices)
		for _, d := range b.Devices {
			if d.Status == collector.StatusOffline {
				h.OfflineDevices = append(h.OfflineDevices, d.Name)
			}
			if d.Problem != "" {
				h.DeviceProblems = append(h.DeviceProblems, namedProblem{d.Name, d.Problem})
			}
		}
	}
	for _, sink := range pages.sinkHealth() {
		if age, known := deliveredAge(sink); known {
			h.DeliveredAge[sink.Name] = age
		}
		if sink.Problem != "" {
			h.SinkProblems = append(h.SinkProblems, namedProblem{sink.Name, sink.Problem})
		}
	}
	status := http.StatusOK
	switch {
	case len(h.BusProblems) == len(buses):
		h.Status, status = "down", http.StatusServiceUnavailable
	case len(h.BusProblems)+len(h.OfflineDevices)+len(h.DeviceProblems)+len(h.SinkProblems)+len(h.ServeProblems)+
		len(h.SecondMasters) > 0:
		h.Status = "degraded"
	}
	return status, h
}

// deliveredAge is that of a sink's newest delivered data, in seconds.
func deliveredAge(h sinks.Health) (age float64, known bool) {
	return time.Since(h.NewestDelivered).Round(100 * time.Millisecond).Seconds(), !h.NewestDelivered.IsZero()
}

// healthView fills the page's tables.
type healthView struct {
	Buses   []busHealthView    `json:"buses"`
	Devices []deviceHealthView `json:"devices"`
	Sinks   []sinkHealthView   `json:"sinks"`
}

type busHealthView struct {
	namedProblem
	Check        string          `json:"check,omitempty"`
	Load         float64         `json:"load"`
	Requests     int64           `json:"requests"`
	Timeouts     int64           `json:"timeouts"`
	Garbled      int64           `json:"garbled"`
	Exceptions   int64           `json:"exceptions"`
	Periods      []float64       `json:"periods"`
	SecondMaster bool            `json:"second_master,omitempty"`
	ListenOnly   bool            `json:"listen_only,omitempty"`
	Discarded    int64           `json:"discarded,omitempty"`
	Serve        serveHealthView `json:"serve,omitzero"`
}

type serveHealthView struct {
	Listen     string `json:"listen"`
	Problem    string `json:"problem"`
	FromMemory int64  `json:"from_memory"`
	PassedOn   int64  `json:"passed_on"`
	Refused    int64  `json:"refused"`
}

type deviceHealthView struct {
	Name        string    `json:"name"`
	Bus         string    `json:"bus"`
	Status      string    `json:"status"`
	Problem     string    `json:"problem"`
	Check       string    `json:"check,omitempty"`
	Requests    int64     `json:"requests"`
	Errors      int64     `json:"errors"`
	Unsupported int       `json:"unsupported"`
	Periods     []float64 `json:"periods"`
	// NotRequested is only for a bus that is listened to.
	NotRequested int `json:"not_requested,omitempty"`
}

type sinkHealthView struct {
	namedProblem
	Check        string `json:"check,omitempty"`
	Losing       string `json:"losing,omitempty"`
	Backlog      int64  `json:"backlog"`
	BacklogBytes int64  `json:"backlog_bytes"`
	Delivered    int64  `json:"delivered"`
	Dropped      int64  `json:"dropped"`
	Rejected     int64  `json:"rejected"`
	// Age is that of the newest delivered data in seconds, or 0 if it is not known.
	Age float64 `json:"age"`
}

func seconds(periods devicemaps.Periods) []float64 {
	all := make([]float64, len(periods))
	for tier, period := range periods {
		all[tier] = float64(period.Milliseconds()) / 1000
	}
	return all
}

func (pages *healthPages) serveHealth(w http.ResponseWriter, _ *http.Request) {
	view := healthView{[]busHealthView{}, []deviceHealthView{}, []sinkHealthView{}}
	for _, b := range pages.plant.Health() {
		view.Buses = append(view.Buses, busHealthView{
			namedProblem{b.Name, b.Problem}, b.Check, b.Load, b.Requests, b.Timeouts, b.Garbled, b.Exceptions,
			seconds(b.Periods), b.SecondMaster, b.ListenOnly, b.Discarded, serveHealthView(b.Serve),
		})
		for _, d := range b.Devices {
			view.Devices = append(view.Devices, deviceHealthView{
				d.Name, b.Name, d.Status, d.Problem, d.Check, d.Requests, d.Errors, d.Unsupported, seconds(d.Periods),
				d.NotRequested,
			})
		}
	}
	for _, h := range pages.sinkHealth() {
		sink := sinkHealthView{
			namedProblem{h.Name, h.Problem}, h.Check, h.Losing, h.Backlog, h.BacklogBytes, h.Delivered, h.Dropped, h.Rejected, 0,
		}
		if age, known := deliveredAge(h); known {
			sink.Age = max(age, 0.1)
		}
		view.Sinks = append(view.Sinks, sink)
	}
	writeJSON(w, http.StatusOK, view)
}
