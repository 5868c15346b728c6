package influx

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"

	"modbus-collector/internal/base/redact"
)

const requestTimeout = 30 * time.Second

// client posts batches through the InfluxDB client's HTTP service. Its write
// APIs would compress them a second time, and take a redirect for success.
type client struct {
	config    Config
	log       *slog.Logger
	service   influxhttp.Service
	servers   *servers
	transport *http.Transport
	secrets   redact.List
	clockWait clockWait
	// createdDatabase says that this client has created the database.
	createdDatabase atomic.Bool
	// victoria says that VictoriaMetrics has answered.
	victoria atomic.Bool

	mu sync.Mutex
	// pinged says that the server's version and time are known, as of the clock's steps in pingedAt.
	pinged   bool
	pingedAt time.Duration
	// version3 is what the server says of itself. noV3Route says that a proxy does not pass its API.
	version3, noV3Route bool
	// busy is the answer whose Retry-After lasts until busyUntil.
	busy      error
	busyUntil time.Time
}

func newClient(c Config, log *slog.Logger) *client {
	transport := &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.TLS, IdleConnTimeout: time.Minute,
		MaxIdleConnsPerHost: mostInFlight + 2,
	}
	if c.Metered {
		transport.DialContext = (&net.Dialer{KeepAlive: -1}).DialContext // the batches keep the connection open
		transport.DisableCompression = true                              // answers are empty, so that only spares a header
	}
	servers := newServers(c.URL, log)
	options := influxhttp.DefaultOptions().SetApplicationName("modbus-collector").SetHTTPClient(&http.Client{
		Transport: transport, Timeout: requestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	})
	var authorization string
	login := base64.StdEncoding.EncodeToString([]byte(c.Username + ":" + c.Password))
	if c.Token != "" {
		authorization = "Token " + c.Token
	} else if c.Username != "" {
		authorization = "Basic " + login
	}
	return &client{
		config: c, log: log, servers: servers, transport: transport, secrets: secretsOf(c),
		clockWait: clockWait{longest: c.ClockWait, log: log},
		service:   influxhttp.NewService(servers.current(), authorization, options),
	}
}

// ready returns nil if data may be sent. Times in the data must be corrected after this call, not before it.
// It pings the server at first, after a failure, after a step of the clock, and while it waits for one.
func (c *client) ready(ctx context.Context) error {
	stepped := c.config.Clock.Stepped()
	c.mu.Lock()
	known := c.pinged && c.pingedAt == stepped
	c.mu.Unlock()
	if known && c.clockWait.err() == nil {
		return nil
	}
	// Any answer will do: not every server has /ping, or lets this token use it.
	var r reply
	err := c.servers.inTurn(ctx, func(server string) (err error) {
		r, err = c.request(ctx, http.MethodGet, server+"ping", nil, "Cache-Control", "no-cache")
		return err
	})
	if err != nil {
		return err
	}
	var about struct{ Version string }
	_ = json.Unmarshal(r.body, &about) // the first releases of 3 have no header
	c.mu.Lock()
	c.pinged, c.pingedAt = true, stepped
	c.version3 = strings.HasPrefix(strings.TrimPrefix(cmp.Or(r.header.Get("X-Influxdb-Version"), about.Version), "v"),
		"3.")
	c.mu.Unlock()
	return c.clockWait.err()
}

// writePath prefers the API of InfluxDB 3, which stores the good lines of a batch and names the others.
func (c *client) writePath() (path string, version3 bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.version3 && !c.noV3Route:
		return "api/v3/write_lp?" + url.Values{
			"db": {c.databaseName()}, "precision": {"millisecond"}, "accept_partial": {"true"},
		}.Encode(), true
	case c.config.Database != "":
		return "write?" + url.Values{"db": {c.config.Database}, "precision": {"ms"}}.Encode(), false
	}
	return "api/v2/write?" + url.Values{
		"org": {c.config.Org}, "bucket": {c.config.Bucket}, "precision": {"ms"},
	}.Encode(), false
}

// post sends gzipped lines, and returns nil only if the server has acknowledged them. It creates a missing database.
func (c *client) post(ctx context.Context, gzipped []byte) error {
	err := c.servers.inTurn(ctx, func(server string) error {
		err := c.postAsIs(ctx, server, gzipped)
		if isDatabaseMissing(err) && c.config.Database != "" && c.createDatabase(ctx, server) {
			err = c.postAsIs(ctx, server, gzipped)
		}
		return err
	})
	if err != nil && !isContentRefused(err) {
		c.noteFailure(err)
	}
	return err
}

// postAsIs is post that creates nothing.
func (c *client) postAsIs(ctx context.Context, server string, gzipped []byte) error {
	path, version3 := c.writePath()
	err := c.write(ctx, server+path, gzipped)
	answer, _ := errors.AsType[statusError](err)
	if version3 && (answer.status == http.StatusNotFound || answer.status == http.StatusMethodNotAllowed ||
		answer.status == http.StatusForbidden) {
		c.setNoV3Route(true)
		path, _ = c.writePath()
		err = c.write(ctx, server+path, gzipped)
		c.setNoV3Route(err == nil || isContentRefused(err))
	}
	return err
}

func (c *client) setNoV3Route(missing bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.noV3Route = missing
}

// noteFailure expects that another server may answer next.
func (c *client) noteFailure(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pinged = false
	if answer, _ := errors.AsType[statusError](err); answer.retryAfter > 0 && !time.Now().Before(c.busyUntil) {
		c.busy, c.busyUntil = statusError{status: answer.status, text: answer.text}, time.Now().Add(answer.retryAfter)
	}
}

func (c *client) write(ctx context.Context, address string, gzipped []byte) error {
	r, err := c.request(ctx, http.MethodPost, address, gzipped, "Content-Encoding", "gzip", "Content-Type",
		"text/plain; charset=utf-8")
	// A page with status 200 is a portal's or a proxy's, not the database's.
	if err != nil || r.status == http.StatusNoContent || r.status == http.StatusOK && len(r.body) == 0 && r.whole {
		return err
	}
	return newStatusError(r, c.secrets)
}

// reply is any answer of the server. Its body is cut off if it is very long.
type reply struct {
	status int
	header http.Header
	body   []byte
	whole  bool
}

// request takes headers as pairs of name and value.
func (c *client) request(ctx context.Context, method, address string, body []byte, headers ...string) (reply, error) {
	c.mu.Lock()
	busy, busyUntil := c.busy, c.busyUntil
	c.mu.Unlock()
	if time.Now().Before(busyUntil) {
		return reply{}, busy
	}
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return reply{}, err
	}
	for ; len(headers) >= 2; headers = headers[2:] {
		request.Header.Set(headers[0], headers[1])
	}
	clock := c.config.Clock
	stepped, sent := clock.Stepped(), clock.Now()
	response, err := c.service.DoHTTPRequestWithResponse(request, nil)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return reply{}, urlErr.Err
	} else if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	received := clock.Now()
	if response.Header.Get(victoriaHeader) != "" {
		c.victoria.Store(true)
	}
	if date, err := http.ParseTime(response.Header.Get("Date")); err == nil && clock.Stepped() == stepped {
		c.clockWait.compare(date, sent, received)
	}
	text, err := io.ReadAll(io.LimitReader(response.Body, 64<<10))
	return reply{response.StatusCode, response.Header, text, err == nil}, nil
}
