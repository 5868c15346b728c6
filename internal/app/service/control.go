package service

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"time"
)

// A running collector has the ports and the store, so commands reach it through a socket in
// data_dir that only its own user may open. A connection carries one request: its kind as a JSON
// string, then its body. The reply is a controlReply. A write has no kind, and its reply is the bare event.

const (
	controlSocket  = "control.sock"
	controlWait    = 2 * time.Minute
	longestRequest = 64 << 10
)

// handler answers one kind of request. Its context ends when the caller has gone or the service stops.
type handler func(ctx context.Context, body json.RawMessage) controlReply

type controlReply struct {
	Body  json.RawMessage `json:",omitempty"`
	Error string          `json:",omitempty"`
}

// handlers lists the kinds of request. To add one, put it here and call ask with its name.
func (s *Service) handlers() map[string]handler {
	return map[string]handler{
		"line":      handle(s.answerLine),
		"read":      handle(s.answerRead),
		"freeze":    handle(s.answerFreeze),
		"thaw":      handle(s.answerThaw),
		"incidents": handle(s.answerIncidents),
		"health":    handle(s.answerHealth),
		"traffic":   handle(s.answerTraffic),
		"support":   handle(s.answerSupport),
		"problems":  handle(s.answerProblems),
		"report":    handle(s.answerReport),
		"operate":   handle(s.answerOperate),
	}
}

func handle[Request, Reply any](answer func(context.Context, Request) (Reply, error)) handler {
	return func(ctx context.Context, body json.RawMessage) controlReply {
		var request Request
		if err := json.Unmarshal(body, &request); err != nil {
			return controlReply{Error: err.Error()}
		}
		reply, err := answer(ctx, request)
		if err == nil {
			body, err = json.Marshal(reply)
		}
		if err != nil {
			return controlReply{Error: err.Error()}
		}
		return controlReply{Body: body}
	}
}

func (s *Service) answer(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	_ = conn.SetDeadline(time.Now().Add(controlWait))
	// At a stop, a result is still sent, but no request is waited for.
	defer context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now()) })()
	kind, body, err := readRequest(conn)
	if err != nil {
		return
	}
	// A caller that has gone withdraws its request.
	go func() {
		_, _ = io.Copy(io.Discard, conn)
		cancel()
	}()
	replies := json.NewEncoder(deadlineWriter{conn})
	if answer := s.handlers()[kind]; answer != nil {
		_ = replies.Encode(answer(ctx, body))
	} else if kind != "" {
		_ = replies.Encode(controlReply{Error: "the running collector is of an older version; restart it"})
	} else if result, err := s.answerWrite(ctx, body); err == nil {
		_ = replies.Encode(result)
	}
}

// deadlineWriter keeps a caller that does not read from holding up a stop.
type deadlineWriter struct{ conn net.Conn }

func (w deadlineWriter) Write(data []byte) (int, error) {
	_ = w.conn.SetWriteDeadline(time.Now().Add(10 * time.Second))
	return w.conn.Write(data)
}

func readRequest(conn io.Reader) (kind string, body json.RawMessage, err error) {
	decoder := json.NewDecoder(io.LimitReader(conn, longestRequest))
	err = decoder.Decode(&body)
	if err == nil && json.Unmarshal(body, &kind) == nil {
		err = decoder.Decode(&body)
	}
	return kind, body, err
}

func dialControl(ctx context.Context, dir string) (net.Conn, error) {
	conn, err := (&net.Dialer{}).DialContext(ctx, "unix", filepath.Join(dir, controlSocket))
	if err != nil {
		return nil, fmt.Errorf("a collector is running on %s, but cannot be reached (run this as its user): %w", dir, err)
	}
	return conn, nil
}

// roundTrip sends a request, reads the reply, and closes the connection.
func roundTrip[Reply any](ctx context.Context, conn net.Conn, request []byte) (reply Reply, err error) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(controlWait))
	_, err = conn.Write(append(request, '\n'))
	if err == nil {
		err = json.NewDecoder(conn).Decode(&reply)
	}
	return reply, err
}

// ask sends a request of one kind to the collector that runs on a data_dir.
func ask[Reply, Request any](ctx context.Context, dir, kind string, request Request) (reply Reply, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return reply, err
	}
	conn, err := dialControl(ctx, dir)
	if err != nil {
		return reply, err
	}
	answer, err := roundTrip[controlReply](ctx, conn, fmt.Appendf(nil, "%q %s", kind, body))
	switch {
	case err != nil:
		return reply, fmt.Errorf("the collector on %s gave no answer; it has stopped, "+
			"or is of an older version and needs a restart: %w", dir, err)
	case answer.Error != "":
		return reply, errors.New(answer.Error)
	}
	err = json.Unmarshal(answer.Body, &reply)
	return reply, err
}
