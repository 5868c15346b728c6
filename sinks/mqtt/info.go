package mqtt

import (
	"cmp"
	"encoding/json"
)

// infoLevel is below the site.
const infoLevel = "info"

// infoPayload's fields are a promise to users.
type infoPayload struct {
	Site    string `json:"site"`
	Title   string `json:"title"`
	Version string `json:"version"`
	// URL is null if the page has no public one.
	URL  *string           `json:"url"`
	Tags map[string]string `json:"tags"`
}

// sendInfo says what runs at the site. That changes only with a restart or a reload, and so with a new connection.
func (p *publisher) sendInfo() error {
	info := p.config.SiteInfo
	if info == nil {
		return nil
	}
	payload := infoPayload{p.config.Site, cmp.Or(info.Title, p.config.Site), info.Version, nil, info.Tags}
	if info.URL != "" {
		payload.URL = &info.URL
	}
	if payload.Tags == nil {
		payload.Tags = map[string]string{}
	}
	encoded, _ := json.Marshal(payload) // it holds only texts
	_, err := p.c.send(retained(p.config.topic(infoLevel), string(encoded)))
	return err
}
