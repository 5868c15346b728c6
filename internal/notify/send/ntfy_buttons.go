package send

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"path"
	"time"

	"modbus-collector/internal/notify/digest"
)

// An ntfy button makes the phone post its token to a second topic, which the collector reads as a stream.

const (
	// LongestNtfyTopic is ntfy's own limit, in characters.
	LongestNtfyTopic = 64
	replySuffix      = "-ack"
	// longestNtfySilence is over twice the 45 s between the server's keepalives.
	longestNtfySilence = 100 * time.Second
	longestNtfyLine    = 1 << 20
)

// replyTopic returns its URL with the login, if the topic's own has one.
func (n Ntfy) replyTopic() *url.URL {
	address, _ := url.Parse(n.URL) // the config has checked it
	folder, topic := path.Split(address.Path)
	address.Path = folder + topic[:min(len(topic), LongestNtfyTopic-len(replySuffix))] + replySuffix
	address.RawPath = ""
	return address
}

// Channel is the URL that a button posts to. Every reader of the topic sees it, so it has no login.
func (n Ntfy) Channel() string {
	address := n.replyTopic()
	return (&url.URL{Scheme: address.Scheme, Host: address.Host, Path: address.Path}).String()
}

// actions returns the value of the Actions header.
func (n Ntfy) actions(buttons []digest.Button) string {
	type action struct {
		Action string `json:"action"`
		Label  string `json:"label"`
		URL    string `json:"url"`
		Method string `json:"method"`
		Body   string `json:"body"`
	}
	var actions []action
	for _, b := range buttons {
		actions = append(actions, action{"http", b.Label, n.Channel(), http.MethodPost, b.Token})
	}
	encoded, _ := json.Marshal(actions) // texts always encode
	return headerText(string(encoded))
}

// CheckButtons posts to the reply topic as a phone would, and returns a *Failure if that does not work.
func (n Ntfy) CheckButtons(ctx context.Context, tlsConfig *tls.Config) error {
	phone := ntfy{Endpoint: NewEndpoint(n.Channel(), "", tlsConfig)}
	r, failure := phone.call(ctx, http.MethodPost, nil, []byte("test"))
	if failure != nil {
		return failure
	}
	_, err := phone.ntfyOutcome(r)
	if f, failed := errors.AsType[*Failure](err); failed && r.status == http.StatusForbidden {
		f.Check = "that everyone may write to the topic's twin: ntfy access everyone TOPIC" + replySuffix + " write-only"
	}
	return err
}

// Listener implements ButtonService.
func (n Ntfy) Listener(tlsConfig *tls.Config) Listener {
	return &ntfyListener{topic: n, tls: tlsConfig}
}

type ntfyListener struct {
	topic Ntfy
	tls   *tls.Config
	// lastID is that of the last press. Without one, the server repeats all that it has kept.
	lastID string
}

func (l *ntfyListener) endpoint() *Endpoint {
	address := l.topic.replyTopic().JoinPath("json")
	query := address.Query()
	query.Set("since", cmp.Or(l.lastID, "all"))
	address.RawQuery = query.Encode()
	e := NewEndpoint(l.topic.URL, l.topic.Token, l.tls).withTimeout(0)
	e.url = address.String()
	return e
}

func (l *ntfyListener) Listen(ctx context.Context, connected func(), pressed func(Press) string) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	silence := time.AfterFunc(timeout, cancel) // a mobile link dies without a word
	defer silence.Stop()
	e := ntfy{Endpoint: l.endpoint()}
	response, failure := e.open(ctx, http.MethodGet, nil, nil)
	if failure != nil {
		return failure
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		_, err := e.ntfyOutcome(readReply(response))
		if f, failed := errors.AsType[*Failure](err); failed && response.StatusCode == http.StatusForbidden {
			f.Check = "that the token or password may read the topic's twin, TOPIC" + replySuffix
		}
		return cmp.Or(err, error(notTheService("ntfy")))
	}
	var err error = notTheService("ntfy")
	lines := bufio.NewScanner(response.Body)
	lines.Buffer(nil, longestNtfyLine)
	for lines.Scan() {
		var line struct{ ID, Event, Message string }
		if json.Unmarshal(lines.Bytes(), &line) != nil || line.Event == "" {
			return notTheService("ntfy")
		}
		err = nil
		silence.Reset(longestNtfySilence)
		connected()
		if line.Event == "message" {
			pressed(Press{Token: line.Message}) // ntfy has no way to answer; the acknowledgement's own message does
			l.lastID = line.ID
		}
	}
	return err
}
