package web

import (
	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
)

// problemView is an open problem, with its words.
type problemView struct {
	problem.View
	// Headline has a {} in place of the device, which the page calls by its title.
	Headline  string `json:"headline"`
	Cause     string `json:"cause,omitempty"`
	OrEarlier bool   `json:"or_earlier,omitempty"`
}

func viewProblem(p *problem.Problem) problemView {
	e := &p.Event
	view := problemView{View: p.View(), Headline: eventtext.Headline(e, "{}"), OrEarlier: eventtext.Unseen(e)}
	// These have an error as their text. The device's card and the health view say what to check instead.
	isError := p.Kind == problem.KindOffline || p.Kind == problem.KindOutput
	if cause := eventtext.Cause(e); cause != eventtext.Subject(e) && !isError {
		view.Cause = cause
	}
	return view
}

func viewProblems(problems []problem.Problem) []problemView {
	views := make([]problemView, len(problems))
	for i := range problems {
		views[i] = viewProblem(&problems[i])
	}
	return views
}

// problemsView is the site's part of the list.
type problemsView struct {
	// Problems are the first of ProblemCount.
	Problems     []problemView         `json:"problems"`
	ProblemCount int                   `json:"problem_count"`
	Critical     int                   `json:"critical"`
	Silences     []problem.SilenceView `json:"silences"`
}

func viewSiteProblems(list *problem.List, limit int) problemsView {
	view := problemsView{
		Problems: viewProblems(list.Open[:min(limit, len(list.Open))]), ProblemCount: len(list.Open),
		Critical: list.Count(devicemaps.SeverityCritical), Silences: []problem.SilenceView{},
	}
	for _, silence := range list.Silences {
		view.Silences = append(view.Silences, silence.View())
	}
	return view
}
