package service

import (
	"context"
	"encoding/json"
	"fmt"

	"modbus-collector/collector"
)

// CommandLine is the source of the writes that come from `collector write`.
const CommandLine = "command line"

func (s *Service) answerWrite(ctx context.Context, body json.RawMessage) (collector.Event, error) {
	var request collector.WriteRequest
	if err := json.Unmarshal(body, &request); err != nil {
		return collector.Event{}, err
	}
	request.Source, request.Local = CommandLine, true
	if request.Units != s.outputs.current().Units {
		request.Refusal = "the running collector has other `units` than this config; reload it first"
	}
	return s.Write(ctx, request), nil
}

// WriteThrough has the collector that runs on a data_dir make a write.
func WriteThrough(ctx context.Context, dir string, request collector.WriteRequest) (collector.Event, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return collector.Event{}, err
	}
	conn, err := dialControl(ctx, dir)
	if err != nil {
		return collector.Event{}, err
	}
	result, err := roundTrip[collector.Event](ctx, conn, body)
	if err != nil {
		return result, fmt.Errorf("the running collector gave no result, so the write may or may not have been made: %w", err)
	}
	return result, nil
}
