package main

import (
	"io/fs"
	"path"
	"regexp"
	"strings"
	"testing"
)

func TestEveryLinkInTheDocsLeadsSomewhere(t *testing.T) {
	link, heading, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`), regexp.MustCompile(`(?m)^#+ (.+)`), regexp.MustCompile(`[^\w -]`)
	pages, checked := []string{"README.md", "CONTRIBUTING.md"}, 0
	for _, pattern := range []string{"docs/*.md", "docs/*/*.md"} {
		found, _ := fs.Glob(root, pattern)
		pages = append(pages, found...)
	}
	for _, page := range pages {
		for _, parts := range link.FindAllStringSubmatch(string(read(t, page)), -1) {
			target, anchor := page, parts[2]
			checked++
			if parts[1] != "" {
				target = path.Join(path.Dir(page), parts[1])
			}
			_, err := fs.Stat(root, target)
			found := err == nil && anchor == ""
			if err == nil && anchor != "" {
				for _, h := range heading.FindAllStringSubmatch(string(read(t, target)), -1) {
					found = found || anchor == strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-")
				}
			}
			if !found {
				t.Errorf("%s: %s leads nowhere", page, parts[0])
			}
		}
	}
	if checked < len(pages) {
		t.Errorf("only %d links were found", checked)
	}
}
