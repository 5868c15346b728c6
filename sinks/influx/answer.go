package influx

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// secretForms returns the forms in which a server may echo secrets.
func secretForms(secrets ...string) (forms []string) {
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

func newStatusError(r reply, secrets []string) statusError {
	body := string(r.body)
	for _, secret := range secrets {
		body = strings.ReplaceAll(body, secret, "***")
	}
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
