package config

import (
	"path/filepath"
	"time"
	_ "time/tzdata" // the Docker image and Windows have no zone files
	"unicode/utf8"

	"modbus-collector/devicemaps/yamlfile"
)

// loadTitle returns the title of the site or of a device, as one line.
func loadTitle(c *checker, section yamlfile.Source) string {
	section.Node.Get("title").FoldText(&c.Problems)
	title := section.Node.Get("title").Text()
	if utf8.RuneCountInString(title) > longestTitle {
		c.Addf(section.At("title"), "title: use up to %d characters", longestTitle)
	}
	return title
}

func loadZone(c *checker, f *file) *time.Location {
	if f.Timezone == "" {
		return time.Local
	}
	zone, err := time.LoadLocation(f.Timezone)
	if err != nil {
		c.Addf(f.At("timezone"), "timezone %.60q is not known; write it as Europe/Berlin, America/Chicago or UTC, "+
			"with these capitals", f.Timezone)
	}
	return zone
}

// loadDataDir puts the default beside the file that names the site, so that sites which share a template do not share
// a store, and a further layer does not move it.
func loadDataDir(c *checker, f *file) string {
	if f.DataDir != "" {
		return c.path(f.DataDir, f.At("data_dir"))
	}
	if at := f.At("site"); f.Site != "" && at.Line > 0 {
		return c.path("data", at)
	}
	return absolute(filepath.Join(filepath.Dir(c.files[0]), "data"))
}
