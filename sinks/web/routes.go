package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"strconv"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/sinks"
	"modbus-collector/sinks/web/internal/access"
)

func (s *Sink) handler() http.Handler {
	health := &healthPages{s.config, s.plant, s.sinkHealth}
	plant := &plantPages{
		s.config, s.plant, s.sinkHealth, alertSources{s.config.Units, s.config.Problems}, s.revision.Load, s.silent,
	}
	trends := &trendPages{s.config, s.plant, s.archive, s.trends}
	events := &eventPages{s.config, s.plant, s.archive}
	books := &logbookPages{s.config, s.plant, s.archive}
	gate := access.New(access.Config{
		Site: s.config.Site, Password: s.config.Password, OperatorPassword: s.config.OperatorPassword,
		NoOperatorPassword: s.config.Demo, Notes: s.config.Notes,
	}, s.log)

	// The mux refuses every other method, and answers HEAD as it does GET.
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", serveFile)
	mux.HandleFunc("GET /assets/", serveFile)
	mux.HandleFunc("GET /third_party/", serveFile)
	mux.HandleFunc("GET /metrics", health.serveMetrics)
	mux.HandleFunc("GET /healthz", health.serveHealthz)
	mux.HandleFunc("GET /api/health", health.serveHealth)
	mux.Handle("GET /api/plant", route(plant.servePlant))
	mux.HandleFunc("GET /api/titles", plant.serveTitles)
	mux.HandleFunc("GET /api/names", plant.serveNames)
	mux.Handle("GET /api/device", route(plant.serveDevice))
	mux.Handle("GET /api/trend", route(trends.serveTrend))
	mux.Handle("GET /api/events", route(events.serveEvents))
	mux.Handle("GET /api/incident", route(events.serveIncident))
	mux.Handle("GET /incidents/{file}", route(events.serveIncidentFile))
	mux.Handle("GET /values.csv", route(plant.serveValuesCSV))
	mux.Handle("GET /trend.csv", route(trends.serveTrendCSV))
	mux.Handle("GET /events.csv", route(events.serveEventsCSV))
	mux.Handle("GET /api/logbook", route(books.serveLogbook))
	mux.Handle("GET /api/report", route(books.serveReport))
	for _, format := range []string{"html", "csv", "json"} {
		mux.Handle("GET /report."+format, books.serveReportFile(format))
	}
	for _, action := range actions {
		mux.Handle("POST /api/"+string(action), serveAction(s.config.Operator, action))
	}
	mux.Handle("POST /session", serveSignIn(gate))
	mux.HandleFunc("DELETE /session", gate.SignOut)
	return protect(behindSignIn(gate, mux, health.serveStatusOnly), s.listener.Addr(), s.config.PublicURL)
}

// behindSignIn leaves open only what the sign-in form needs, and the status of /healthz.
func behindSignIn(gate *access.Gate, routes http.Handler, statusOnly http.HandlerFunc) http.Handler {
	private := gate.Guard(routes, nil)
	healthz := gate.Guard(routes, statusOnly)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := path.Clean(r.URL.Path)
		isFile := strings.HasPrefix(name, "/assets/") || strings.HasPrefix(name, "/third_party/")
		// At the page's own address, a browser gets the form and a program gets 401.
		isForm := name == "/" && strings.Contains(r.Header.Get("Accept"), "text/html")
		// The mux reads an escaped slash as part of a name, and so could find another route than the one judged here.
		isPlain := r.URL.RawPath == ""
		switch {
		case isPlain && (isFile || isForm || name == "/session"):
			routes.ServeHTTP(w, r)
		case r.URL.Path == "/healthz" && (r.Method == http.MethodGet || r.Method == http.MethodHead):
			healthz.ServeHTTP(w, r)
		default:
			private.ServeHTTP(w, r)
		}
	})
}

// refusal is a mistake in a request.
type refusal struct {
	status int
	reason string
}

// route is a handler that may refuse a request before it has written anything.
type route func(http.ResponseWriter, *http.Request) *refusal

func (serve route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if refused := serve(w, r); refused != nil {
		http.Error(w, refused.reason, refused.status)
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	json.NewEncoder(w).Encode(body) //nolint:errcheck // a reader that has gone needs no answer
}

func numberParameter(r *http.Request, name string, fallback, least, most int) (int, *refusal) {
	text := r.FormValue(name)
	if text == "" {
		return fallback, nil
	}
	number, err := strconv.Atoi(text)
	if err != nil || number < least || number > most {
		return 0, &refusal{
			http.StatusBadRequest, fmt.Sprintf("%s must be a whole number from %d to %d, not %q", name, least, most, text),
		}
	}
	return number, nil
}

func deviceParameter(r *http.Request, plant sinks.Plant) (*collector.Device, *refusal) {
	name := r.FormValue("device")
	if name == "" {
		return nil, &refusal{http.StatusBadRequest, "name a device, as in ?device=boiler1"}
	}
	for _, d := range plant.Devices() {
		if d.Name == name {
			return d, nil
		}
	}
	return nil, &refusal{http.StatusNotFound, fmt.Sprintf("there is no device %q", name)}
}
