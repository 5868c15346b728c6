package mqtt

import (
	"context"
	"errors"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/base/wake"
)

const (
	checkTimeout  = 10 * time.Second
	checkEchoWait = 3 * time.Second
)

// Check logs in, and sees whether a test message comes back. It has a client id of its own, leaves no will and
// retains nothing, so it does not disturb a running sink.
func Check(ctx context.Context, config Config) finding.Finding {
	config.setDefaults()
	config.ClientID = spareClientID()
	test := message{topic: config.topic("check"), payload: []byte(config.ClientID)}
	cameBack, err := sendAndAwait(ctx, &config, test)
	if errors.Is(err, packets.ErrorRefusedIDRejected) {
		return finding.Warns("not tried: the broker refuses the test's client id", "the collector's health page")
	} else if err != nil {
		return finding.Fails(brokerName(config.URL)+": "+err.Error(), advise(err, false))
	}
	if !cameBack {
		return explainMissingEcho(ctx, &config, test)
	}
	// Home Assistant reads only the topics that end in config.
	discovery := message{topic: config.DiscoveryPrefix + "/device/" + config.ClientID + "/check"}
	if config.HomeAssistant && askPermission(ctx, &config, spareClientID(), discovery, checkTimeout) == forbidden {
		return finding.Warns("a test message came back, but one below "+config.DiscoveryPrefix+"/device is dropped, "+
			"so Home Assistant may find no device",
			"that the broker's access list has: topic write "+config.DiscoveryPrefix+"/device/#")
	}
	return finding.Works("a test message came back from " + brokerName(config.URL))
}

func sendAndAwait(ctx context.Context, config *Config, test message) (cameBack bool, err error) {
	c, err := connectWithWill(ctx, config, checkTimeout, nil)
	if err != nil {
		return false, err
	}
	defer c.close()
	defer c.disconnect()
	defer context.AfterFunc(ctx, c.close)()
	echo := wake.NewSignal()
	_, err = c.subscribe(test.topic, func(m paho.Message) {
		if string(m.Payload()) == string(test.payload) {
			echo.Raise()
		}
	})
	if err != nil {
		return false, err
	}
	_, _ = c.send(test) // some brokers hang up on a forbidden message, which is a missing echo too
	select {
	case <-echo:
		return true, nil
	case <-c.ctx.Done():
		return false, ctx.Err()
	case <-time.After(checkEchoWait):
		return false, nil
	}
}

func explainMissingEcho(ctx context.Context, config *Config, test message) finding.Finding {
	switch askPermission(ctx, config, spareClientID(), test, checkTimeout) {
	case allowed:
		return finding.Warns("the broker takes messages, but this login may not read, so no command can arrive",
			"if you send commands, "+accessListAdvice(config))
	case forbidden:
		return finding.Fails(errDropped.Error(), accessListAdvice(config))
	}
	return finding.Fails("the test message did not come back", accessListAdvice(config))
}
