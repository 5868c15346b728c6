package mqtt

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	paho "github.com/eclipse/paho.mqtt.golang"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
)

const (
	operateLevel = "operate"
	// longestOperation has room for the longest note, even with each of its characters written as an escape.
	longestOperation = 16 << 10
	// mostOperationsWaiting bounds what an automation in a loop can pile up.
	mostOperationsWaiting = 64
)

// operation is a payload on the operate topic. Its fields are a promise to users.
type operation struct {
	Action problem.Action `json:"action"`
	ID     string         `json:"id,omitempty"`
	// Device is raw, to tell a null, which is a slip, from none, which is the site.
	Device  json.RawMessage `json:"device,omitempty"`
	By      string          `json:"by,omitempty"`
	Text    string          `json:"text,omitempty"`
	For     string          `json:"for,omitempty"`
	Relearn bool            `json:"relearn,omitempty"`
}

// operationResult answers an operation. Its fields are a promise to users.
type operationResult struct {
	// Result is "done" or "refused", and Text the reason for a refusal.
	Result string            `json:"result"`
	Text   string            `json:"text,omitempty"`
	Events []collector.Event `json:"events,omitempty"`
}

// receivedOperation is a request, or why it is refused. ctx ends when the connection is lost or stalls.
type receivedOperation struct {
	ctx     context.Context
	request problem.Request
	refusal error
}

// operationHandler returns paho's handler, which must never block. The operations are carried out in order.
func (s *Sink) operationHandler(c *connection, alive *liveness) func(paho.Message) {
	waiting := make(chan receivedOperation, mostOperationsWaiting)
	go func() {
		for {
			select {
			case received := <-waiting:
				s.operate(c, received)
			case <-c.ctx.Done():
				return
			}
		}
	}()
	return func(m paho.Message) {
		if len(m.Payload()) == 0 { // this is how a retained message is cleared
			return
		}
		request, refusal := readOperation(m)
		select {
		case waiting <- receivedOperation{alive.context(), request, refusal}:
		default:
			s.health.WarnOnce("MQTT requests to acknowledge or silence come too fast, so some are dropped",
				"check", "for an automation in a loop")
		}
	}
}

// readOperation refuses unknown keys and an empty device, since a slip in either would silence the whole site.
func readOperation(m paho.Message) (problem.Request, error) {
	switch {
	case m.Retained():
		return problem.Request{}, errors.New(
			"a retained command is never carried out; clear it, and publish without the retain flag")
	case m.Duplicate():
		return problem.Request{}, errors.New(
			"the broker delivered the command a second time, and a repeat is not carried out")
	case len(m.Payload()) > longestOperation:
		return problem.Request{}, fmt.Errorf("the payload has more than %d bytes", longestOperation)
	}
	var o operation
	decoder := json.NewDecoder(bytes.NewReader(m.Payload()))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&o); err != nil {
		return problem.Request{}, fmt.Errorf(`expected JSON such as {"action":"ack","device":"boiler1"}: %.200w`, err)
	}
	device, err := problem.ParseDevice(o.Device)
	request := problem.Request{
		Action: o.Action, ID: o.ID, Device: device, By: o.By, Text: o.Text, Relearn: o.Relearn, Source: "mqtt",
	}
	if err != nil || o.Action != problem.Silence {
		return request, err
	}
	request.For, err = problem.ParseLength(o.For)
	return request, err
}

func (s *Sink) operate(c *connection, received receivedOperation) {
	var events []collector.Event
	err := received.refusal
	if err == nil && received.ctx.Err() != nil {
		err = errors.New("the connection to the broker stalled or ended, and commands are not kept for later")
	} else if err == nil {
		events, err = s.config.Operator.Operate(received.request)
	}
	result := operationResult{Result: "done", Events: events}
	if err != nil {
		result = operationResult{Result: "refused", Text: err.Error()}
	}
	// A result that cannot be sent now is not lost: what was done is also an event.
	if payload, err := json.Marshal(result); err == nil {
		_, _ = c.sendAs(asEvent, message{topic: s.config.topic(operateLevel, "result"), payload: payload})
	}
}
