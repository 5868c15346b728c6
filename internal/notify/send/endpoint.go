package send

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// longestRetryAfter keeps a wrong header from silencing a destination for days.
const longestRetryAfter = time.Hour

// Endpoint is a URL of which any part may be secret.
type Endpoint struct {
	url, token string
	client     *http.Client
	secrets    secrets
}

// NewEndpoint takes a URL that parses, and a bearer token or "".
func NewEndpoint(address, token string, tlsConfig *tls.Config) *Endpoint {
	e := &Endpoint{url: address, token: token, client: &http.Client{
		// A kept connection may have died unseen, and would cost a lockout a whole timeout.
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig, DisableKeepAlives: true,
			DialContext: (&net.Dialer{Timeout: timeout / 2}).DialContext,
		},
		// A redirect turns a POST into a GET, whose 200 would pass for a delivery.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       timeout,
	}}
	if parsed, err := url.Parse(address); err == nil {
		e.secrets.addURL(parsed)
	}
	e.secrets.Add(token)
	return e
}

// ignoredPing is how Healthchecks answers, with 200, to a call that it has not counted.
var ignoredPing = regexp.MustCompile(`^OK \((not found|rate limited)\)`)

// Get calls the URL, and returns the server's answer or a *Failure.
func (e *Endpoint) Get(ctx context.Context) (string, error) {
	r, failure := e.call(ctx, http.MethodGet, nil, nil)
	if failure != nil {
		return "", failure
	}
	receipt, err := e.outcome(r, r.excerpt())
	if ignored := ignoredPing.FindSubmatch(r.body); err == nil && ignored != nil {
		return "", &Failure{
			Reason: "the server ignored the call: " + string(ignored[1]), Check: "the URL, and `every`", Refused: true,
		}
	}
	return receipt.Answer, err
}

type reply struct {
	status     int
	body       []byte
	retryAfter time.Duration
}

func jsonHeader() http.Header { return http.Header{"Content-Type": {"application/json"}} }

func (e *Endpoint) call(ctx context.Context, method string, header http.Header, body []byte) (*reply, *Failure) {
	response, failure := e.open(ctx, method, header, body)
	if failure != nil {
		return nil, failure
	}
	defer response.Body.Close()
	return readReply(response), nil
}

// open leaves the body to be read and closed.
func (e *Endpoint) open(
	ctx context.Context, method string, header http.Header, body []byte,
) (*http.Response, *Failure) {
	request, err := http.NewRequestWithContext(ctx, method, e.url, bytes.NewReader(body))
	if err != nil {
		return nil, e.secrets.unreachable(err)
	}
	maps.Copy(request.Header, header)
	request.Header.Set("User-Agent", "modbus-collector")
	if e.token != "" {
		request.Header.Set("Authorization", "Bearer "+e.token)
	}
	response, err := e.client.Do(request)
	if err != nil {
		return nil, e.secrets.unreachable(err)
	}
	return response, nil
}

func readReply(response *http.Response) *reply {
	r := &reply{status: response.StatusCode, retryAfter: retryAfter(response.Header)}
	r.body, _ = io.ReadAll(io.LimitReader(response.Body, 64<<10)) // the status has said what counts
	return r
}

// retryAfter reads seconds, or a date. A date counts from the server's own clock, since ours may be wrong.
func retryAfter(header http.Header) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	if now, err := http.ParseTime(header.Get("Date")); err == nil {
		return until.Sub(now)
	}
	return time.Until(until)
}

func (r *reply) isPage() bool {
	return bytes.HasPrefix(bytes.TrimLeft(r.body, "\ufeff \t\r\n"), []byte("<"))
}

// asksForLogin finds a page that is meant for a browser: it has a form or a script, leads elsewhere,
// or speaks of logging in.
var asksForLogin = regexp.MustCompile(
	`(?i)<form|<script|<i?frame|<a |refresh|password|\b(log|sign)[ -]?(in|on)\b|anmeld`)

// isLoginPage does not take every page for one, since some webhooks answer with a page that only says thanks.
func (r *reply) isLoginPage() bool { return r.isPage() && asksForLogin.Match(r.body) }

// excerpt leaves out a web page, which says nothing in its first line.
func (r *reply) excerpt() string {
	if r.isPage() {
		return ""
	}
	return string(r.body)
}

// outcome takes a 2xx for a delivery, unless it is a login page. detail is what the body said.
func (e *Endpoint) outcome(r *reply, detail string) (Receipt, error) {
	answer := strings.TrimSpace(fmt.Sprint(r.status, " ", http.StatusText(r.status)))
	detail = e.secrets.hide(detail)
	if detail != "" {
		answer += ": " + detail
	}
	if r.status/100 == 2 && r.isLoginPage() {
		return Receipt{}, notTheService("the server")
	}
	if r.status/100 == 2 {
		return Receipt{Answer: answer}, nil
	}
	f := &Failure{Reason: answer, RetryAfter: min(max(r.retryAfter, 0), longestRetryAfter), Refused: r.status < 500}
	if r.status >= 500 {
		f.Check = "the server's own log"
	}
	switch r.status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		f.Content = true
	case http.StatusUnauthorized, http.StatusForbidden:
		f.Check = "the token or password, and its rights"
	case http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusGone:
		f.Check = "the URL"
	case http.StatusRequestTimeout:
		f.Refused = false
	case http.StatusTooManyRequests:
		f.Check = "the service's limits on messages"
		if f.RetryAfter == 0 {
			f.RetryAfter = 5 * time.Second // in which ntfy allows one more request
		}
	}
	if r.status/100 == 3 {
		f.Check = "the URL: redirects are not followed, so give the final one"
	}
	return Receipt{}, f
}

// notTheService is a 2xx from something else, such as a network's login page.
func notTheService(service string) *Failure {
	return &Failure{
		Reason: "the answer is not " + service + "'s, but that of a web page or a proxy",
		Check:  "the URL, and whether the network wants a login", Refused: true,
	}
}
