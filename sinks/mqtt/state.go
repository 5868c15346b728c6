package mqtt

import (
	"encoding/json"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// stateBatch is about how many values are under way at a time. Waiting for their
// acknowledgements keeps old values from piling up in the socket of a slow link.
const stateBatch = 100

// publisher keeps the retained topics up to date over one connection.
type publisher struct {
	*Sink
	c      *connection
	ledger ledger
	// followed is the plantVersion that the topics agree with.
	followed int64
	// announceBy is when the site goes online even though a device's status is not known.
	announceBy time.Time
	// described holds the fingerprint of each device's last discovery message.
	described map[string]string
	alerts    sentAlerts
	problems  sentProblems
	alive     sentAlive
	days      sentDays
}

func newPublisher(s *Sink, c *connection, announceBy time.Time) *publisher {
	return &publisher{Sink: s, c: c, ledger: ledger{s.notes}, announceBy: announceBy, described: map[string]string{}}
}

// run returns once finish is closed, and what is due has been sent.
func (p *publisher) run(finish <-chan struct{}) error {
	p.unpublished.resendAll()
	if err := p.sendInfo(); err != nil {
		return err
	}
	if err := p.sendSiteDiscovery(); err != nil {
		return err
	}
	for announced := false; ; {
		if err := p.followPlant(); err != nil {
			return err
		}
		if err := p.sendAlerts(); err != nil {
			return err
		}
		if err := p.sendProblems(); err != nil {
			return err
		}
		next, err := p.describeOne()
		if err != nil {
			return err
		}
		if _, _, err := p.sendBatch(); err != nil {
			return err
		}
		if !announced {
			if unknown := p.unpublished.unknown(); p.followed > 0 && len(unknown) == 0 || !time.Now().Before(p.announceBy) {
				if err := p.announce(unknown); err != nil {
					return err
				}
				announced = true
			}
		}
		due := p.announceBy
		if announced {
			due, err = p.sendAlive()
			if err != nil {
				return err
			}
		}
		if next.IsZero() || due.Before(next) {
			next = due
		}
		daysDue, err := p.sendDays()
		if err != nil {
			return err
		}
		if next.IsZero() || !daysDue.IsZero() && daysDue.Before(next) {
			next = daysDue
		}
		if finished, err := p.waitForWork(next, finish); finished {
			return err
		}
	}
}

// waitForWork waits at the longest until next.
func (p *publisher) waitForWork(next time.Time, finish <-chan struct{}) (finished bool, err error) {
	select {
	case <-p.unpublished.changed:
	case <-time.After(time.Until(next)):
	case <-p.c.ctx.Done():
		return true, nil
	case <-finish:
		return true, p.sendAllDue()
	}
	return false, nil
}

// announce puts the site online. That comes last, since it tells readers to trust what is
// retained, and that may be from before an outage or from the collector's last run.
func (p *publisher) announce(unknown []string) error {
	var messages []message
	for _, name := range unknown {
		messages = append(messages, retained(p.config.topic(name, "status"), offline))
	}
	if _, err := p.c.send(messages...); err != nil {
		return err
	}
	if err := p.sendAllDue(); err != nil {
		return err
	}
	return p.c.echoes.announce()
}

// sendAllDue gives each waiting device one turn, and so ends even while the buses go on.
func (p *publisher) sendAllDue() error {
	_, waiting, err := p.sendBatch()
	for waiting > 0 && err == nil {
		var sent int
		sent, _, err = p.sendBatch()
		if sent == 0 {
			break
		}
		waiting -= sent
	}
	return err
}

// sendBatch returns how many devices it has sent, and how many were left waiting.
func (p *publisher) sendBatch() (sent, waiting int, err error) {
	updates, waiting := p.unpublished.takeDue(stateBatch)
	if waiting > 0 {
		p.unpublished.changed.Raise()
	}
	var messages []message
	values := 0
	for _, u := range updates {
		base := p.config.topic(u.device) + "/"
		if u.status == offline {
			messages = append(messages, retained(base+"status", offline))
		}
		for _, v := range u.values {
			messages = append(messages, message{base + v.Point.Name, statePayload(v, p.config.Units), true})
		}
		values += len(u.values)
		if u.status == online {
			messages = append(messages, retained(base+"status", online))
		}
	}
	_, err = p.c.send(messages...)
	if err == nil {
		p.delivered.Add(int64(values))
	}
	return len(updates), waiting, err
}

func statePayload(v collector.Value, units decode.Units) []byte {
	sample := v.In(units)
	payload := struct {
		Value   json.RawMessage `json:"value"`
		Text    string          `json:"text,omitempty"`
		Unit    string          `json:"unit,omitempty"`
		Quality string          `json:"quality"`
		Time    string          `json:"time"`
	}{sample.AppendValue(nil), "", sample.Unit, sample.Quality.String(), v.Time.UTC().Format(collector.TimeLayout)}
	if sample.Good() && sample.Point.Kind != devicemaps.KindText {
		payload.Text = sample.Text
	}
	encoded, _ := json.Marshal(payload) // AppendValue always writes JSON
	return encoded
}
