package mqtt

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"modbus-collector/internal/base/retry"
)

const (
	firstRetry, lastRetry = 200 * time.Millisecond, 8 * time.Second
	// A connection that ends before it is steady is a short one. Several in a row are flapping.
	steady   = 20 * time.Second
	flapping = 3
	// On a stop, commands under way get commandGrace, what waits to be published gets
	// until drainGrace, and at stopGrace the socket is closed, which sets off the will.
	commandGrace, drainGrace, stopGrace = time.Second, 2 * time.Second, 3 * time.Second
)

// Run implements sinks.Sink. It connects, and connects again, until the context ends.
func (s *Sink) Run(ctx context.Context) {
	started := time.Now()
	backoff := retry.Backoff{First: firstRetry, Longest: lastRetry}
	short := 0
	var limitedUntil time.Time
	for {
		c, err := s.brokers.connect(ctx, s.config, s.timing.answer)
		if err == nil {
			since := time.Now()
			if s.config.MaxRate == 0 && since.After(limitedUntil) {
				c.pacer.liftAfter = s.timing.lift
			}
			err = s.serve(ctx, c, started, short >= flapping)
			if err != nil && c.pacer.onTrial() {
				limitedUntil = time.Now().Add(keepLimitFor)
				s.health.WarnOnce("the MQTT broker seems to take no more than 100 publishes a second, so state comes later",
					"check", "`max_rate` under `mqtt`: set it to the broker's quota")
			}
			short++
			if time.Since(since) > steady {
				backoff.Reset()
				short = 0
			}
		}
		if ctx.Err() != nil {
			return
		}
		// Some brokers hang up on a forbidden message.
		if c != nil && short >= flapping && !s.access.proven.Load() && !errors.Is(err, errDropped) {
			err = cmp.Or(s.askAboutStatus(ctx, s.config.ClientID, offline), err)
		}
		if errors.Is(err, errDropped) {
			short = 0
			s.awaitPermission(ctx, &backoff)
			continue
		}
		s.health.Failed(err, advise(err, c != nil && short >= flapping))
		if !retry.Sleep(ctx, backoff.Next(0)) {
			return
		}
	}
}

// awaitPermission stays off the broker for as long as that would drop our messages, so that events are kept.
// It asks with our own client id, which an access list may go by.
func (s *Sink) awaitPermission(ctx context.Context, backoff *retry.Backoff) {
	for s.askAboutStatus(ctx, s.config.ClientID, offline) != nil {
		s.health.Failed(errDropped, accessListAdvice(&s.config))
		if !retry.Sleep(ctx, backoff.Next(0)) {
			return
		}
	}
}

// serve uses one connection until it fails or the context ends. After flapping, it counts as working only once it is
// steady.
func (s *Sink) serve(ctx context.Context, c *connection, started time.Time, afterFlapping bool) error {
	var workers sync.WaitGroup
	defer workers.Wait()
	defer c.close()
	s.connection.Store(c)
	defer s.connection.Store(nil)
	defer context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, c.close) })()

	alive := newLiveness(c.ctx, s.timing.stall)
	defer context.AfterFunc(ctx, alive.end)()
	workers.Go(func() { alive.watch(func() error { return s.probe(c) }) })
	if err := s.subscribe(c, alive); err != nil {
		return err
	}
	c.echoes = newEchoes(s, c)
	if err := c.echoes.subscribe(); err != nil {
		return err
	}
	workers.Go(func() {
		if !afterFlapping || retry.Sleep(c.ctx, steady) {
			s.health.Worked()
		}
	})

	// The first events go ahead of all state. Then the two go side by side, as far as the pacer has room.
	if err := s.sendEvents(c, s.events.Pending(eventBatch)); err != nil {
		return err
	}
	finish := make(chan struct{})
	var publishers sync.WaitGroup
	publishers.Go(func() { c.fail(newPublisher(s, c, started.Add(s.timing.start)).run(finish)) })
	publishers.Go(func() { c.fail(s.publishEvents(c, finish)) })
	watching, stopWatching := context.WithCancel(c.ctx)
	defer stopWatching()
	publishers.Go(func() { c.fail(c.echoes.watch(watching)) })
	select {
	case <-c.ctx.Done():
		publishers.Wait()
		return context.Cause(c.ctx)
	case <-ctx.Done():
	}

	stopWatching()
	s.commands.wait(commandGrace)
	close(finish)
	publishers.Wait()
	// A proper goodbye drops the will, so it is only said once the broker has the status.
	if _, err := c.sendAs(asEvent, retained(s.config.topic("status"), offline)); err == nil {
		c.disconnect()
	}
	return nil
}

func (s *Sink) subscribe(c *connection, alive *liveness) error {
	listen := func(filter, loss string, handler func(paho.Message)) error {
		granted, err := c.subscribe(filter, handler)
		if err == nil && !granted {
			s.health.WarnOnce("the MQTT broker refuses a subscription, so "+loss, "topic", filter, "check",
				"the broker's access list")
		}
		return err
	}
	err := listen(s.config.topic("+", "+", "set"), "no command can arrive", func(m paho.Message) {
		s.commands.receive(alive.context(), m)
	})
	if err == nil && s.config.Operator != nil {
		err = listen(s.config.topic(operateLevel), "nothing can be acknowledged or silenced", s.operationHandler(c, alive))
	}
	if err != nil || !s.config.HomeAssistant {
		return err
	}
	return listen(s.config.DiscoveryPrefix+"/status", "a restart of Home Assistant goes unnoticed", func(m paho.Message) {
		// A retained one comes with each connection, which sends everything anyway.
		if string(m.Payload()) == online && !m.Retained() {
			s.unpublished.describeAgain()
		}
	})
}

// probe makes a round trip to the broker, unless no command could do anything. On a metered link, only a write to a
// device is worth that: the age of an acknowledgement is bounded by the signs of life, which need an answer too.
func (s *Sink) probe(c *connection) error {
	if !s.unpublished.anyWritable() && (s.config.Operator == nil || s.config.Metered) {
		return nil
	}
	return c.ping(&s.config)
}
