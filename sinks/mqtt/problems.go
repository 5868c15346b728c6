package mqtt

import (
	"encoding/json"

	"modbus-collector/internal/problem"
)

const (
	// problemsLevels is below a device, and has two levels so that no point can have its name.
	problemsLevels = "problems/open"
	// siteProblemsLevel is below the site.
	siteProblemsLevel = "problems"
	// mostProblemsListed keeps a payload within the 128 kB that cloud brokers take.
	mostProblemsListed = 50
)

// problemsPayload's fields are a promise to users.
type problemsPayload struct {
	Count          int `json:"count"`
	Unacknowledged int `json:"unacknowledged"`
	// Severity is the highest, or "none".
	Severity string `json:"severity"`
	// Silence covers the device, or the site. It is null if there is none.
	Silence  *problem.SilenceView `json:"silence"`
	Problems []problem.View       `json:"problems"`
}

// encodeProblems takes problems in the list's order, and a silence that may be nil.
func encodeProblems(open []problem.Problem, silence *problem.ActiveSilence) string {
	payload := problemsPayload{
		Count: len(open), Severity: "none", Problems: problem.Views(open[:min(len(open), mostProblemsListed)]),
	}
	for _, p := range open {
		if p.Acknowledged == nil {
			payload.Unacknowledged++
		}
	}
	if len(open) > 0 {
		payload.Severity = open[0].Severity
	}
	if silence != nil {
		payload.Silence = new(silence.View())
	}
	encoded, _ := json.Marshal(payload) // it holds only texts and whole numbers
	return string(encoded)
}

// sentProblems is what one connection has published, and what that was made from.
type sentProblems struct {
	list         *problem.List
	plantVersion int64
	payloads     map[string]string // by topic
}

// sendProblems brings the retained open problems of the site and its devices up to date.
func (p *publisher) sendProblems() error {
	if p.config.Problems == nil || p.followed == 0 {
		return nil
	}
	list := p.config.Problems.Problems()
	if list == p.problems.list && p.followed == p.problems.plantVersion {
		return nil
	}
	var messages []message
	payloads := map[string]string{}
	add := func(topic, payload string) {
		payloads[topic] = payload
		if payload != p.problems.payloads[topic] {
			messages = append(messages, retained(topic, payload))
		}
	}
	add(p.config.topic(siteProblemsLevel), encodeProblems(list.Open, list.SilenceOf("")))
	for _, name := range p.ledger.site().Devices {
		add(p.config.topic(name, problemsLevels), encodeProblems(list.Of(name), list.SilenceOf(name)))
	}
	p.problems = sentProblems{list, p.followed, payloads}
	_, err := p.c.send(messages...)
	return err
}
