package collector

import (
	"context"
	"time"

	"modbus-collector/collector/internal/schedule"
	"modbus-collector/collector/internal/values"
	"modbus-collector/internal/base/wake"
)

// poller makes the reads of one bus's devices, in the order that the scheduler chooses.
type poller struct {
	ctx       context.Context
	devices   []*device
	queues    []*schedule.Queue // the devices'
	scheduler *schedule.Scheduler
	link      *link
	oneShot   bool
	// woken ends a sleep, since a request from outside waits for the bus.
	woken wake.Signal
	timer *time.Timer
}

func newPoller(ctx context.Context, devices []*device, shared sharedParts, woken wake.Signal) *poller {
	p := &poller{
		ctx: ctx, devices: devices, scheduler: shared.scheduler, link: shared.link, oneShot: shared.oneShot,
		woken: woken, timer: time.NewTimer(0),
	}
	for _, d := range devices {
		p.queues = append(p.queues, &d.queue)
	}
	return p
}

// step does the most pressing task and returns the zero time, or returns when the next is due.
func (p *poller) step() time.Time {
	agenda := schedule.Agenda{Now: time.Now()}
	if p.link.resting(agenda.Now) {
		return p.link.reopenAt
	}
	if !p.oneShot {
		for _, d := range p.devices {
			if d.contact.Status == StatusOnline && d.registers.Rejoin(agenda.Now) {
				d.adoptPlan(agenda.Now)
			}
		}
		p.scheduler.Review(p.queues, agenda.Now)
	}
	for _, d := range p.devices {
		d.offerWork(&agenda)
	}
	task, rank := p.scheduler.Choose(&agenda)
	if rank == schedule.RankNone {
		return agenda.Wake()
	}
	switch d := p.devices[task.Device]; task.Kind {
	case schedule.Poll:
		d.poll(task.Job, agenda.Now)
	case schedule.Probe:
		d.probe(agenda.Now)
	case schedule.Retry:
		d.retry()
	case schedule.History:
		d.readHistoryRecords(task.History, agenda.Now)
	}
	p.scheduler.Spent(rank, agenda.Now, time.Since(agenda.Now))
	return time.Time{}
}

// sleep returns at the time given, when the bus is stopped, or when it is woken.
func (p *poller) sleep(until time.Time) {
	p.timer.Reset(time.Until(until))
	select {
	case <-p.woken:
	case <-p.timer.C:
	case <-p.ctx.Done():
	}
}

// pollUntil keeps the bus polling while a write waits for something.
func (p *poller) pollUntil(until time.Time) {
	for time.Now().Before(until) {
		if p.ctx.Err() != nil {
			time.Sleep(time.Until(until))
		} else if next := p.step(); !next.IsZero() {
			p.sleep(values.Earliest(next, until))
		}
	}
}
