package web

import (
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// search finds the devices for which each word fits the device itself, or all the other words fit one point.
type search struct {
	words []string
	// found keeps the points per map and words, as many devices share a map.
	found map[pointQuery]map[string]bool
}

type pointQuery struct {
	source *devicemaps.Map
	words  string
}

func newSearch(query string) search {
	return search{strings.Fields(strings.ToLower(query)), map[pointQuery]map[string]bool{}}
}

// in returns nil points if the words are all about the device.
func (s search) in(d *collector.Device, view *deviceView, values latest) (points map[string]bool, found bool) {
	if len(s.words) == 0 {
		return nil, true
	}
	var reportedModel string
	if model := values.of(d.Map.ModelPoint); model.Good() {
		reportedModel = display(&model)
	}
	about := strings.ToLower(strings.Join([]string{
		view.Name, d.Title, view.Model, reportedModel, view.Bus, view.Status, d.Map.Name,
	}, " "))
	rest := slices.DeleteFunc(slices.Clone(s.words), func(word string) bool { return strings.Contains(about, word) })
	if len(rest) == 0 {
		return nil, true
	}
	query := pointQuery{d.Map, strings.Join(rest, " ")}
	points, known := s.found[query]
	if !known {
		points = map[string]bool{}
		for _, p := range d.Map.Points {
			names := strings.ToLower(p.Name + " " + p.Title)
			if p.Command == nil && !slices.ContainsFunc(rest, func(word string) bool { return !strings.Contains(names, word) }) {
				points[p.Name] = true
			}
		}
		s.found[query] = points
	}
	return points, len(points) > 0
}

// matchingValues puts the prominent ones first, and those that the device lacks last.
func matchingValues(values latest, points map[string]bool) latest {
	rank := func(v collector.Value) int {
		if isAbsent(v) {
			return -1
		}
		return int(v.Point.Show)
	}
	values = slices.DeleteFunc(slices.Clone(values), func(v collector.Value) bool { return !points[v.Point.Name] })
	slices.SortStableFunc(values, func(a, b collector.Value) int { return rank(b) - rank(a) })
	return values
}
