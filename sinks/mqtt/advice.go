package mqtt

import (
	"crypto/tls"
	"errors"
	"log/slog"
	"net/url"
	"strings"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"modbus-collector/internal/base/retry"
)

func newHealth(log *slog.Logger, urls string) *retry.Health {
	var names []string
	for address := range strings.FieldsSeq(urls) {
		names = append(names, brokerName(address))
	}
	return retry.NewHealth(log.With("broker", strings.Join(names, " ")), retry.Wording{
		Level:     slog.LevelWarn,
		Failing:   "the MQTT broker cannot be used; events are kept for it",
		Recovered: "the MQTT broker works again",
	})
}

// advise says what to check.
func advise(err error, flaps bool) string {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword), errors.Is(err, packets.ErrorRefusedNotAuthorised):
		return "`username` and `password` under `mqtt`, and the broker's access list"
	case errors.Is(err, packets.ErrorRefusedIDRejected):
		return "`client_id` under `mqtt`: some brokers take only 23 letters and digits, and NATS takes no dot"
	case errors.Is(err, packets.ErrorRefusedBadProtocolVersion):
		return "that the broker speaks MQTT 3.1.1"
	case untrusted:
		return "`tls.ca` under `mqtt`, that the certificate names the URL's host, and this machine's clock"
	case strings.Contains(err.Error(), "remote error: tls:"): // an alert has no exported type
		return "`tls.cert` and `tls.key` under `mqtt`: the broker may want a client certificate"
	case flaps:
		return "that no other client has this `client_id`, as a second collector with the same site would, " +
			"and the broker's log"
	}
	return "that the broker runs and can be reached, and the URL's host, port and scheme (with or without TLS)"
}

// brokerName is the URL without the parts that may hold a secret.
func brokerName(address string) string {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" {
		return "unknown"
	}
	return parsed.Scheme + "://" + parsed.Host
}
