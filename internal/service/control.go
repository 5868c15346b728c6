package service

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"time"

	"modbus-collector/collector"
)

// `collector write` reaches a running collector, which has the port and the store,
// through a socket in data_dir that only its own user may open.

const (
	controlSocket = "control.sock"
	controlWait   = 2 * time.Minute
	// CommandLine is the source of the writes that come from `collector write`.
	CommandLine = "command line"
)

func (s *Service) serveControl(dir string) net.Listener {
	path := filepath.Join(dir, controlSocket)
	_ = os.Remove(path) // left by a crash; the store's lock says that nobody serves it
	listener, err := net.Listen("unix", path)
	if err == nil {
		if err = os.Chmod(path, 0o600); err != nil {
			_ = listener.Close()
		}
	}
	if err != nil {
		s.options.Log.Warn("`collector write` cannot reach this collector while it runs", "error", err, "check", "that the path of data_dir is under 90 characters")
		return nil
	}
	go func() {
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				time.Sleep(time.Second)
				continue
			}
			go s.answer(conn)
		}
	}()
	return listener
}

func (s *Service) answer(conn net.Conn) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(controlWait))
	var request collector.WriteRequest
	if json.NewDecoder(io.LimitReader(conn, 64<<10)).Decode(&request) != nil {
		return
	}
	// A caller that has gone withdraws its request.
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	go func() {
		_, _ = io.Copy(io.Discard, conn)
		cancel()
	}()
	request.Source, request.Local = CommandLine, true
	if request.Units != s.outputs.current().Units {
		request.Refusal = "the running collector has other `units` than this config; reload it first"
	}
	_ = json.NewEncoder(conn).Encode(s.Write(ctx, request))
}

// WriteThrough has the collector that runs on a data_dir make a write.
func WriteThrough(ctx context.Context, dir string, request collector.WriteRequest) (collector.Event, error) {
	var result collector.Event
	conn, err := (&net.Dialer{}).DialContext(ctx, "unix", filepath.Join(dir, controlSocket))
	if err != nil {
		return result, fmt.Errorf("a collector is running on %s, but cannot be reached (run this as its user): %w", dir, err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(controlWait))
	if err = json.NewEncoder(conn).Encode(request); err == nil {
		err = json.NewDecoder(conn).Decode(&result)
	}
	if err != nil {
		return result, fmt.Errorf("the running collector gave no result, so the write may or may not have been made: %w", err)
	}
	return result, nil
}
