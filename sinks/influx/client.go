package influx

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"

	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
)

const requestTimeout = 30 * time.Second

// client posts batches through the InfluxDB client's HTTP service. Its write
// APIs would compress them a second time, and take a redirect for success.
type client struct {
	service   influxhttp.Service
	transport *http.Transport
	url       string
	secrets   []string
}

func newClient(c Config) *client {
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.TLS, IdleConnTimeout: time.Minute}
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
	service := influxhttp.NewService(strings.TrimSuffix(c.URL, "/")+"/", authorization, options)
	target := service.ServerAPIURL() + "write?" + url.Values{"org": {c.Org}, "bucket": {c.Bucket}, "precision": {"ms"}}.Encode()
	if c.Database != "" {
		target = service.ServerURL() + "write?" + url.Values{"db": {c.Database}, "precision": {"ms"}}.Encode()
	}
	return &client{service, transport, target, spellings(c.Token, c.Password, login)}
}

// spellings returns the forms in which a server may echo secrets.
func spellings(secrets ...string) (forms []string) {
	for _, secret := range secrets {
		if secret != "" {
			inJSON, _ := json.Marshal(secret) // a string cannot fail
			quoted := strconv.Quote(secret)
			forms = append(forms, string(inJSON[1:len(inJSON)-1]), quoted[1:len(quoted)-1], url.QueryEscape(secret), secret)
		}
	}
	return forms
}

// statusError is an answer other than success.
type statusError struct {
	status     int
	text       string
	retryAfter time.Duration
}

func (e statusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("HTTP %d %s %s", e.status, http.StatusText(e.status), e.text))
}

// aboutContent reports whether the answer may be due to what was sent, so that sending the same again is of no use.
func aboutContent(err error) bool {
	answer, _ := errors.AsType[statusError](err)
	return answer.status == http.StatusBadRequest || answer.status == http.StatusUnprocessableEntity || answer.status == http.StatusRequestEntityTooLarge
}

// post sends gzipped lines, and returns nil only if the server has acknowledged them.
func (c *client) post(ctx context.Context, gzipped []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, bytes.NewReader(gzipped))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Encoding", "gzip")
	request.Header.Set("Content-Type", "text/plain; charset=utf-8")
	response, err := c.service.DoHTTPRequestWithResponse(request, nil)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return urlErr.Err
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, 64<<10))
	// A page with status 200 is a portal's or a proxy's, not the database's.
	if response.StatusCode == http.StatusNoContent || response.StatusCode == http.StatusOK && len(body) == 0 && err == nil {
		return nil
	}
	text := string(body)
	for _, secret := range c.secrets {
		text = strings.ReplaceAll(text, secret, "***")
	}
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
	seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
	return statusError{response.StatusCode, strings.ToValidUTF8(text[:min(len(text), 300)], ""), time.Duration(min(seconds, 300)) * time.Second}
}

func advice(err error, c Config) string {
	answer, answered := errors.AsType[statusError](err)
	switch status := answer.status; {
	case !answered:
		return "that InfluxDB runs at influxdb.url, the network, and for https influxdb.tls"
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return "the token, or the username and password, and their right to write"
	case status == http.StatusNotFound && c.Database != "":
		return fmt.Sprintf("that the database exists: CREATE DATABASE %q", c.Database)
	case status == http.StatusNotFound:
		return "`org` and `bucket`; InfluxDB 1.x needs `database` in their place"
	case status == http.StatusBadRequest && c.Database == "":
		return "`org` and `bucket`, and that influxdb.url has the right one of http and https"
	case status == http.StatusTooManyRequests || status >= 500:
		return "the server's load, quota and log"
	}
	return "that influxdb.url leads straight to the database, with no login page, and has the right one of http and https"
}
