package mqtt

import (
	"bytes"
	"encoding/json"

	"modbus-collector/sinks"
)

// noteVersion is that of every note below. A note of another version counts as missing.
const noteVersion = 1

const (
	siteKey     = "mqtt/site"
	deviceKey   = "mqtt/device/" // and the device's name
	commandsKey = "mqtt/retained_commands"
)

// siteNote and deviceNote list what the broker may retain from us, so that it can be cleared
// after a restart too. A topic is entered before it is published, and struck off once it is cleared.
type siteNote struct {
	Root    string   `json:"root"`
	Devices []string `json:"devices"`
}

type deviceNote struct {
	Points []string `json:"points"`
	// Discovery is the topic of the discovery message, and Components has the platform of each of its keys.
	Discovery  string            `json:"discovery,omitempty"`
	Components map[string]string `json:"components,omitempty"`
	// Model and Firmware are as the device last gave them.
	Model    string `json:"model,omitempty"`
	Firmware string `json:"firmware,omitempty"`
}

type versioned[T any] struct {
	Version int `json:"version"`
	Note    T   `json:"note"`
}

func loadNote[T any](notes sinks.Notes, key string) (note T) {
	var stored versioned[T]
	if json.Unmarshal(notes.Note(key), &stored) != nil || stored.Version != noteVersion {
		return note
	}
	return stored.Note
}

// saveNote spares the disk a note that has not changed.
func saveNote[T any](notes sinks.Notes, key string, note T) {
	encoded, _ := json.Marshal(versioned[T]{noteVersion, note}) // notes hold only strings
	if !bytes.Equal(encoded, notes.Note(key)) {
		notes.SetNote(key, encoded)
	}
}

// ledger reads and writes the notes on what is retained.
type ledger struct{ notes sinks.Notes }

func (l ledger) site() siteNote { return loadNote[siteNote](l.notes, siteKey) }

func (l ledger) setSite(note siteNote) { saveNote(l.notes, siteKey, note) }

func (l ledger) device(name string) deviceNote { return loadNote[deviceNote](l.notes, deviceKey+name) }

func (l ledger) setDevice(name string, note deviceNote) { saveNote(l.notes, deviceKey+name, note) }

func (l ledger) forget(name string) { l.notes.SetNote(deviceKey+name, nil) }
