package influx

import (
	"context"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"sync/atomic"
)

// servers are the URLs of one database. The one that works stays in use.
type servers struct {
	urls  []string
	log   *slog.Logger
	inUse atomic.Int32
}

func newServers(urls string, log *slog.Logger) *servers {
	s := &servers{log: log}
	for address := range strings.FieldsSeq(urls) {
		s.urls = append(s.urls, strings.TrimSuffix(address, "/")+"/")
	}
	if len(s.urls) == 0 {
		s.urls = []string{"/"} // the first request says what is wrong
	}
	return s
}

func (s *servers) current() string { return s.urls[s.inUse.Load()] }

// inTurn calls try with the URL in use, and after a failure with each other one. It returns the first failure.
// Refused content is no failure of the server.
func (s *servers) inTurn(ctx context.Context, try func(server string) error) error {
	if len(s.urls) == 1 {
		return try(s.urls[0])
	}
	first := s.inUse.Load()
	var failure error
	for i := range s.urls {
		at := (int(first) + i) % len(s.urls)
		err := try(s.urls[at])
		if err == nil || isContentRefused(err) {
			if i > 0 && s.inUse.CompareAndSwap(first, int32(at)) {
				s.log.Warn("an InfluxDB server fails, so another one is used", "error", failure, "now", hostOf(s.urls[at]))
			}
			return err
		}
		if failure == nil {
			failure = fmt.Errorf("%s: %w", hostOf(s.urls[at]), err)
		}
		if ctx.Err() != nil {
			break
		}
	}
	return failure
}

// hostOf leaves out the parts of a URL that may hold a secret.
func hostOf(address string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return "unknown"
	}
	return parsed.Host
}
