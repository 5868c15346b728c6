package testserver

import (
	"fmt"
	"io"
	"net/http"
	"strings"
)

// api calls one server over HTTP.
type api struct {
	base               string
	username, password string
	client             *http.Client
}

func newAPI(base string, certs *Certs) *api {
	transport := &http.Transport{TLSClientConfig: certs.ClientConfig(), DisableKeepAlives: true}
	return &api{base: base, client: &http.Client{Transport: transport, Timeout: patience}}
}

// call sends a form, or line protocol, and returns the body of a successful answer.
func (a *api) call(method, path, body string) ([]byte, error) {
	request, err := http.NewRequest(method, a.base+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	if !strings.Contains(path, "/write") {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	if a.username != "" {
		request.SetBasicAuth(a.username, a.password)
	}
	response, err := a.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s %s: %s: %s", method, path, response.Status, answer)
	}
	return answer, err
}

func (a *api) answers(path string) bool {
	_, err := a.call(http.MethodGet, path, "")
	return err == nil
}
