package mqtt

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"time"

	"github.com/eclipse/paho.golang/packets"
)

var errDropped = errors.New("the broker's access list drops this login's messages")

// permission is a broker's answer to whether a login may publish on a topic.
type permission int

const (
	notTold permission = iota
	allowed
	forbidden
)

// spareClientID is for a second connection, which must not end the collector's own. Every broker takes its form.
func spareClientID() string { return "collectorcheck" + rand.Text()[:8] }

// askPermission publishes one message on a short MQTT 5 connection. In MQTT 3.1.1 a broker acknowledges
// a message that it drops; only version 5 has a reason code for that.
func askPermission(ctx context.Context, config *Config, clientID string, m message, timeout time.Duration) permission {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	broker, err := url.Parse(config.URL)
	if err != nil {
		return notTold
	}
	conn, err := openSocket(ctx, *broker, config.TLS, timeout)
	if err != nil {
		return notTold
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	login := packets.Connect{
		ProtocolName: "MQTT", ProtocolVersion: 5, CleanStart: true, KeepAlive: uint16(keepAlive.Seconds()),
		ClientID: clientID, Username: config.Username, UsernameFlag: config.Username != "",
		Password: []byte(config.Password), PasswordFlag: config.Password != "", Properties: &packets.Properties{},
	}
	if _, err := login.WriteTo(conn); err != nil {
		return notTold
	}
	answer, err := packets.ReadPacket(conn)
	if err != nil {
		return notTold
	}
	if accepted, ok := answer.Content.(*packets.Connack); !ok || accepted.ReasonCode != packets.ConnackSuccess {
		return notTold
	}
	publish := packets.Publish{Topic: m.topic, Payload: m.payload, QoS: 1, PacketID: 1, Properties: &packets.Properties{}}
	if _, err := publish.WriteTo(conn); err != nil {
		return notTold
	}
	answer, err = packets.ReadPacket(conn)
	if err != nil {
		return notTold
	}
	_, _ = (&packets.Disconnect{Properties: &packets.Properties{}}).WriteTo(conn) // it only keeps the broker's log clean
	return permissionIn(answer)
}

func permissionIn(answer *packets.ControlPacket) permission {
	ack, isAck := answer.Content.(*packets.Puback)
	switch {
	case !isAck:
		return notTold
	case ack.ReasonCode == packets.PubackNotAuthorized:
		return forbidden
	case ack.ReasonCode == packets.PubackSuccess, ack.ReasonCode == packets.PubackNoMatchingSubscribers:
		return allowed
	}
	return notTold
}
