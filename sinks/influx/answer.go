package influx

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"

	"modbus-collector/internal/base/redact"
)

// secretsOf returns what a server may echo, and the log must not.
func secretsOf(c Config) (secrets redact.List) {
	const shortestSecretPath = 12 // a shorter part of a path is a word, such as "influx"
	secrets.Add(c.Token)
	secrets.AddLogin(c.Username, c.Password)
	for _, address := range strings.Fields(c.URL) {
		if parsed, err := url.Parse(address); err == nil {
			secrets.AddURL(parsed, shortestSecretPath)
		}
	}
	return secrets
}

// statusError is an answer other than success.
type statusError struct {
	status int
	// text is the start of body, on one line.
	text, body string
	retryAfter time.Duration
}

func (e statusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("HTTP %d %s %s", e.status, http.StatusText(e.status), e.text))
}

// isContentRefused reports whether the answer may be due to what was sent, so that sending the same again is of no use.
func isContentRefused(err error) bool {
	answer, _ := errors.AsType[statusError](err)
	return answer.status == http.StatusBadRequest || answer.status == http.StatusUnprocessableEntity ||
		answer.status == http.StatusRequestEntityTooLarge
}

func newStatusError(r reply, secrets redact.List) statusError {
	body := secrets.Hide(string(r.body))
	text := strings.Join(strings.FieldsFunc(body, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r)
	}), " ")
	seconds, _ := strconv.Atoi(r.header.Get("Retry-After"))
	return statusError{
		r.status, strings.ToValidUTF8(text[:min(len(text), 300)], ""), body, time.Duration(min(seconds, 300)) * time.Second,
	}
}

func advice(err error, c Config) string {
	answer, answered := errors.AsType[statusError](err)
	switch status := answer.status; {
	case !answered:
		return "that InfluxDB runs at influxdb.url, the network, and for https influxdb.tls"
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return "the token, or the username and password, and their right to write"
	case status == http.StatusNotFound && c.Database != "":
		return fmt.Sprintf("that the database exists, since this user cannot create it: CREATE DATABASE %q", c.Database)
	case status == http.StatusNotFound:
		return "`org` and `bucket`; InfluxDB 1.x needs `database` in their place"
	case status == http.StatusBadRequest && c.Database == "":
		return "`org` and `bucket`, and that influxdb.url has the right one of http and https"
	case status == http.StatusTooManyRequests || status >= 500:
		return "the server's load, quota and log"
	}
	return "that influxdb.url leads straight to the database, with no login page, and has the right one of http and https"
}
