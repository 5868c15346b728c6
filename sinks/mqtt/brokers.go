package mqtt

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// brokers are the URLs to try in turn. Only Run connects, and only while no connection is in use.
type brokers struct {
	urls []string
	// last is the URL last tried, and next the place of the one after it.
	last string
	next int
	log  *slog.Logger
}

func newBrokers(urls string, log *slog.Logger) *brokers {
	b := &brokers{urls: strings.Fields(urls), log: log}
	if len(b.urls) == 0 {
		b.urls = []string{""} // connect says what is wrong
	}
	return b
}

// connect tries each URL once. It begins after the one last used, since that connection has failed.
func (b *brokers) connect(ctx context.Context, config Config, timeout time.Duration) (*connection, error) {
	var failure error
	for range b.urls {
		b.last = b.urls[b.next]
		config.URL = b.last
		b.next = (b.next + 1) % len(b.urls)
		c, err := connect(ctx, &config, timeout)
		if len(b.urls) == 1 || ctx.Err() != nil {
			return c, err
		}
		if err == nil {
			b.log.Info("connected to an MQTT broker", "broker", brokerName(config.URL))
			return c, nil
		}
		err = fmt.Errorf("%s: %w", brokerName(config.URL), err)
		if failure != nil {
			err = fmt.Errorf("%w; %w", failure, err)
		}
		failure = err
	}
	return nil, failure
}

func (c *Config) defaultClientID() string {
	return "collector-" + c.Site + "-" + fingerprint(c.Prefix, c.Site)[:8]
}

// connect opens a connection to one URL. It gives up when ctx ends, but the connection that it returns outlives ctx.
//
// NATS refuses a dot in a client id. The id changes only for such a broker, since an access list may name it.
func connect(ctx context.Context, config *Config, timeout time.Duration) (*connection, error) {
	id, will := config.ClientID, new(retained(config.topic("status"), offline))
	c, err := connectWithWill(ctx, config, timeout, will)
	if errors.Is(err, packets.ErrorRefusedIDRejected) && id == config.defaultClientID() && strings.Contains(id, ".") {
		dotless := *config
		dotless.ClientID = strings.ReplaceAll(id, ".", "_") // the fingerprint keeps it unique
		return connectWithWill(ctx, &dotless, timeout, will)
	}
	return c, err
}
