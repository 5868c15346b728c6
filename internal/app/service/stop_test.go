package service

import (
	"errors"
	"net"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/store"
)

func TestStopEndsTheLeaseSaysSoAndFreesEverything(t *testing.T) {
	page := testserver.FreeAddress(t)
	r := newRig(t).start(pageOn(page))
	r.takeLease()
	must(t, r.stop())

	if writes := r.printed("boiler", "write"); r.isRemote() || len(writes) != 2 || writes[1].Point != "remote_mode" || writes[1].Result != "done" {
		t.Errorf("remote: %t, after %+v", r.isRemote(), writes)
	}
	if _, err := dialControl(t.Context(), r.dir); err == nil || serves(page) {
		t.Error("the control socket or the page is still open")
	}
	r.await("the gateway's connection to end", func() bool { return r.gateway.Connections() == 0 })
	r.start(pageOn(page))
	if stored := r.store.Events("boiler", []string{collector.EventWrite}, time.Now().Add(time.Hour), 10); len(stored) != 2 {
		t.Errorf("the next run finds %+v", stored)
	}
}

func TestStopGivesAWriteUnderWayItsResult(t *testing.T) {
	r := newRig(t).start("")
	stopped := make(chan error, 1)
	var once sync.Once
	r.line.Observe(func(simulator.Exchange) {
		if r.isRemote() {
			once.Do(func() { go func() { stopped <- r.stop() }() })
		}
	})
	result, err := WriteThrough(t.Context(), r.dir, collector.WriteRequest{Device: "boiler", Point: "remote_output", Value: "45"})
	if err != nil || result.Result == collector.WriteRefused {
		t.Fatalf("%+v, %v", result, err)
	}
	must(t, <-stopped)
	if writes := r.printed("boiler", "write"); r.isRemote() || len(writes) != 2 {
		t.Errorf("remote: %t, after %+v", r.isRemote(), writes)
	}
}

func TestStopDoesNotWaitForACallerThatSaysNothing(t *testing.T) {
	r := newRig(t).start("")
	conn, err := dialControl(t.Context(), r.dir)
	must(t, err)
	defer conn.Close()
	r.takeLease() // so the connection before this one has been accepted
	started := time.Now()
	must(t, r.stop())
	if took := time.Since(started); took > controlWait/2 {
		t.Errorf("the stop took %s", took)
	}
}

func TestFailedStartLeavesTheDataDirFree(t *testing.T) {
	r := newRig(t)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	_, err = Start(r.config(pageOn(taken.Addr().String())), r.options())
	wantError(t, err, "cannot listen")
	r.start("")
}

func TestSecondStartIsRefusedAndLeavesTheFirstReachable(t *testing.T) {
	r := newRig(t).start("")
	if _, err := Start(r.config(""), r.options()); !errors.Is(err, store.ErrInUse) {
		t.Errorf("got %v", err)
	}
	r.takeLease()
}
