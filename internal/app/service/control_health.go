package service

import (
	"context"

	"modbus-collector/internal/notify/heartbeat"
	"modbus-collector/sinks"
)

// Running is what a running collector says of its outputs.
type Running struct {
	// Outputs includes the store.
	Outputs []sinks.Health
	// HeartbeatWithheld is why the heartbeat is not being sent, or "".
	HeartbeatWithheld string
}

func (s *Service) answerHealth(context.Context, struct{}) (Running, error) {
	running := Running{Outputs: s.sinkHealth()}
	var beat *heartbeat.Sink
	s.outputs.each(func(sink sinks.Sink) {
		if found, ok := sink.(*heartbeat.Sink); ok {
			beat = found
		}
	})
	if beat != nil {
		running.HeartbeatWithheld = beat.Withheld()
	}
	return running, nil
}

// AskRunning asks the collector that runs on a data_dir.
func AskRunning(ctx context.Context, dir string) (Running, error) {
	return ask[Running](ctx, dir, "health", struct{}{})
}
