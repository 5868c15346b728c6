package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"

	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks/web/internal/access"
)

// largestBody has room for the longest note, with each character escaped.
const largestBody = 16 << 10

// actions are each served at /api/ACTION.
var actions = []problem.Action{problem.Acknowledge, problem.Silence, problem.EndSilence, problem.Note}

// operation is the body of a request for an action.
type operation struct {
	ID      string          `json:"id"`
	Device  json.RawMessage `json:"device"`
	Text    string          `json:"text"`
	For     string          `json:"for"`
	Relearn bool            `json:"relearn"`
}

// serveAction lets an operator acknowledge, silence or write a note. None of that touches a device.
func serveAction(operator problem.Operator, action problem.Action) route {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		visitor := access.VisitorOf(r)
		if operator == nil || visitor.Changes == access.ChangesOff {
			return &refusal{http.StatusForbidden, access.ChangesAreOff}
		}
		if visitor.Operator == "" {
			return &refusal{http.StatusForbidden, "Sign in with the operator password and your name first."}
		}
		body, refused := readJSON[operation](w, r)
		if refused != nil {
			return refused
		}
		device, err := problem.ParseDevice(body.Device)
		if err != nil {
			return &refusal{http.StatusBadRequest, err.Error()}
		}
		length, err := problem.ParseLength(body.For)
		if err != nil && action == problem.Silence {
			return &refusal{http.StatusBadRequest, err.Error()}
		}
		events, err := operator.Operate(problem.Request{
			Action: action, ID: body.ID, Device: device, By: visitor.Operator, Source: "page", Text: body.Text,
			For: length, Relearn: body.Relearn,
		})
		if err != nil {
			return &refusal{statusOf(err), err.Error()}
		}
		writeJSON(w, http.StatusOK, eventList{Events: eventtext.WordAll(events)})
		return nil
	}
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, problem.ErrInvalid):
		return http.StatusBadRequest
	case errors.Is(err, problem.ErrNotOpen):
		return http.StatusNotFound
	case errors.Is(err, problem.ErrAcknowledged):
		return http.StatusConflict
	}
	return http.StatusServiceUnavailable
}

func serveSignIn(gate *access.Gate) route {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		form, refused := readJSON[access.SignIn](w, r)
		if refused == nil {
			gate.SignIn(w, r, form)
		}
		return refused
	}
}

// readJSON insists on the content type, which no form of another site can send.
// It refuses unknown fields, since a silence with a misspelt "device" would cover the whole site.
func readJSON[T any](w http.ResponseWriter, r *http.Request) (body T, refused *refusal) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return body, &refusal{http.StatusUnsupportedMediaType, "send JSON, with Content-Type: application/json"}
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, largestBody))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		return body, &refusal{http.StatusBadRequest, fmt.Sprintf("the request's JSON cannot be used: %.200s", err)}
	}
	return body, nil
}
