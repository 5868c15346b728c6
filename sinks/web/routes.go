package web

import (
	"embed"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"strconv"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

//go:embed assets third_party/uplot/*.min.* third_party/uplot/LICENSE
var files embed.FS

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// contentTypes does not come from the system, since some Windows machines call scripts plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
	"":      "text/plain; charset=utf-8",
}

func (s *Sink) handler() http.Handler {
	health := &healthPages{s.config, s.plant, s.sinkHealth}
	plant := &plantPages{
		s.config, s.plant, s.sinkHealth, alertSources{s.config.Units, s.config.Problems}, s.revision.Load,
	}
	trends := &trendPages{s.config, s.plant, s.archive, s.trends}
	events := &eventPages{s.config, s.plant, s.archive}

	mux := http.NewServeMux()
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, "assets/index.html") })
	for _, folder := range []string{"/assets/", "/third_party/"} {
		mux.HandleFunc(folder, func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, r.URL.Path[1:]) })
	}
	mux.HandleFunc("/metrics", health.serveMetrics)
	mux.HandleFunc("/healthz", health.serveHealthz)
	mux.HandleFunc("/api/health", health.serveHealth)
	mux.Handle("/api/plant", route(plant.servePlant))
	mux.HandleFunc("/api/titles", plant.serveTitles)
	mux.Handle("/api/device", route(plant.serveDevice))
	mux.Handle("/api/trend", route(trends.serveTrend))
	mux.Handle("/api/events", route(events.serveEvents))
	mux.Handle("/api/incident", route(events.serveIncident))
	mux.Handle("/incidents/{file}", route(events.serveIncidentCSV))
	mux.Handle("/values.csv", route(plant.serveValuesCSV))
	mux.Handle("/trend.csv", route(trends.serveTrendCSV))
	mux.Handle("/events.csv", route(events.serveEventsCSV))

	guarded := requirePassword(s.config.Password, mux, health.serveStatusOnly, s.log)
	address, isTCP := s.listener.Addr().(*net.TCPAddr)
	localOnly := isTCP && address.IP.IsLoopback()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		switch {
		case localOnly && !isLocalHost(r.Host) && !isPublicHost(r.Host, s.config.PublicURL):
			// Another site's script could otherwise read the plant, by pointing its own name at this machine.
			http.Error(w, "The collector listens on loopback, and answers only to localhost, "+
				"loopback addresses and the host of http.public_url. A proxy must send one of these as Host.", http.StatusForbidden)
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			header.Set("Allow", "GET, HEAD")
			http.Error(w, "Nothing can be changed over HTTP.", http.StatusMethodNotAllowed)
		default:
			guarded.ServeHTTP(w, r)
		}
	})
}

func isLocalHost(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if address, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
		return address.IsLoopback()
	}
	// Only HTTP/1.0 probes leave the host out; no browser does.
	return host == "" || strings.EqualFold(strings.TrimSuffix(host, "."), "localhost")
}

// isPublicHost reports whether a request names the host of the public URL, as a reverse proxy passes it on.
func isPublicHost(host, publicURL string) bool {
	public, err := url.Parse(publicURL)
	return err == nil && public.Host != "" && strings.EqualFold((&url.URL{Host: host}).Hostname(), public.Hostname())
}

func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	content, err := files.ReadFile(name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x-%x"`, len(content), crc32.ChecksumIEEE(content)))
	if r.Header.Get("If-None-Match") == w.Header().Get("ETag") {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	w.Write(content) //nolint:errcheck // a reader that has gone needs no answer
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
