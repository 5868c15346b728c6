package web

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// mostSearchWords bounds the work for one request.
const mostSearchWords = 20

// termPattern finds runs of letters and runs of digits, so that "boiler2" and "Boiler 2" have the same.
var termPattern = regexp.MustCompile(`\pL+|[0-9]+`)

func termsOf(text string) []string { return termPattern.FindAllString(text, -1) }

func isNumber(word string) bool { return strings.Trim(word, "0123456789") == "" }

func searchWords(query string) []string {
	words := strings.Fields(strings.ToLower(query))
	return words[:min(mostSearchWords, len(words))]
}

// hasWord finds a word anywhere in a lower-case text, but a number only whole: 2 is not in "LMV52".
func hasWord(text, word string) bool {
	return strings.Contains(text, word) && (!isNumber(word) || slices.Contains(termsOf(text), word))
}

// missingFrom returns the words that a text lacks.
func missingFrom(text string, words []string) []string {
	text = strings.ToLower(text)
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return hasWord(text, word) })
}

// hasNumberedName reports whether a device's name or title has a word that a number follows, as in "boiler 2".
func hasNumberedName(d *collector.Device, word, number string) bool {
	names := strings.ToLower(d.Name + " " + d.Title)
	if !strings.Contains(names, word) {
		return false
	}
	terms := termsOf(names)
	for i := 1; i < len(terms); i++ {
		if terms[i] == number && strings.HasSuffix(terms[i-1], word) {
			return true
		}
	}
	return false
}

// search finds the devices for which each word fits the device itself, or all the other words fit one point.
type search struct {
	words []string
	// named, if not nil, holds the devices that the query names by a word and a number. No other is found.
	named map[*collector.Device]bool
	// found keeps the points per map and words, as many devices share a map.
	found map[pointQuery]map[string]bool
}

type pointQuery struct {
	source *devicemaps.Map
	words  string
}

// match is how a device fits a search.
type match struct {
	// points is nil if the words are all about the device.
	points map[string]bool
	// inName counts the words that its name or title has.
	inName int
}

func newSearch(query string, devices []*collector.Device) search {
	s := search{words: searchWords(query), found: map[pointQuery]map[string]bool{}}
	for i := 1; i < len(s.words); i++ {
		for _, d := range devices {
			if isNumber(s.words[i]) && hasNumberedName(d, s.words[i-1], s.words[i]) {
				if s.named == nil {
					s.named = map[*collector.Device]bool{}
				}
				s.named[d] = true
			}
		}
	}
	return s
}

func (s search) in(d *collector.Device, view *deviceView, values snapshot) (m match, found bool) {
	if len(s.words) == 0 {
		return match{}, true
	}
	if s.named != nil && !s.named[d] {
		return match{}, false
	}
	rest := missingFrom(d.Name+" "+d.Title+" "+strings.ReplaceAll(d.Title, " ", ""), s.words)
	m.inName = len(s.words) - len(rest)
	// A lone number is left for the points: "sensor 2" does not mean the model NVAV-M2.
	about := strings.ToLower(strings.Join(
		[]string{view.Model, reportedModel(d, values), view.Bus, d.Map.Name, view.Status, view.inWords()}, " "))
	rest = slices.DeleteFunc(rest, func(word string) bool { return len(word) > 1 && hasWord(about, word) })
	if len(rest) == 0 {
		return m, true
	}
	m.points = s.pointsWith(d.Map, rest)
	return m, len(m.points) > 0
}

// within searches one device. There a word is first taken to be about a point, even if the device's title has it too.
func (s search) within(d *collector.Device, view *deviceView, values snapshot) (m match, found bool) {
	if points := s.pointsWith(d.Map, s.words); len(s.words) > 0 && len(points) > 0 {
		return match{points: points}, true
	}
	return s.in(d, view, values)
}

func (s search) pointsWith(source *devicemaps.Map, words []string) map[string]bool {
	query := pointQuery{source, strings.Join(words, " ")}
	points, known := s.found[query]
	if known {
		return points
	}
	points = map[string]bool{}
	for _, p := range source.Points {
		if p.Command == nil && len(missingFrom(p.Name+" "+p.Title, words)) == 0 {
			points[p.Name] = true
		}
	}
	s.found[query] = points
	return points
}

// values returns those of a match, the likeliest first.
func (s search) values(m match, values snapshot) snapshot {
	if m.points == nil {
		return values
	}
	values = slices.DeleteFunc(slices.Clone(values), func(v collector.Value) bool { return !m.points[v.Point.Name] })
	ranks := map[*devicemaps.Point][]float64{}
	for _, v := range values {
		ranks[v.Point] = s.rank(v)
	}
	slices.SortStableFunc(values, func(a, b collector.Value) int {
		return cmp.Or(slices.Compare(ranks[a.Point], ranks[b.Point]), a.Point.Index-b.Point.Index)
	})
	return values
}

// rank lists what speaks against a value, the weightiest first.
func (s search) rank(v collector.Value) []float64 {
	p := v.Point
	query := strings.Join(s.words, " ")
	titleWordsNotAskedFor := len(missingFrom(query, strings.Fields(strings.ToLower(p.Title))))
	isSetting := p.Show < devicemaps.Main && (p.Setting || len(p.Texts) > 0)
	return []float64{
		oneIf(isAbsent(v)),
		float64(len(missingFrom(p.Name+" "+p.Title, s.words))),
		oneIf(p.Show < devicemaps.Main && titleWordsNotAskedFor > 0),
		oneIf(isSetting),
		-float64(p.Show),
		float64(titleWordsNotAskedFor),
	}
}

// reportedModel is the type that the device itself gives, or "".
func reportedModel(d *collector.Device, values snapshot) string {
	if model := values.of(d.Map.ModelPoint); model.Good() {
		return display(&model)
	}
	return ""
}
