package registerlist

import (
	"regexp"
	"sync"
)

// pattern is a regular expression that is compiled at its first use, so that it costs the service no memory.
type pattern struct {
	source   string
	once     sync.Once
	compiled *regexp.Regexp
}

func (p *pattern) regexp() *regexp.Regexp {
	p.once.Do(func() { p.compiled = regexp.MustCompile(p.source) })
	return p.compiled
}

func (p *pattern) matches(text string) bool    { return p.regexp().MatchString(text) }
func (p *pattern) groups(text string) []string { return p.regexp().FindStringSubmatch(text) }
func (p *pattern) allGroups(text string) [][]string {
	return p.regexp().FindAllStringSubmatch(text, -1)
}
func (p *pattern) replace(text, with string) string { return p.regexp().ReplaceAllString(text, with) }
