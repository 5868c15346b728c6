// Command docgen writes the files that follow from the maps and the code: the
// tables in docs/, and the JSON Schemas. Run it from the project's root.
package main

import (
	"fmt"
	"io/fs"
	"log"
	"os"
	"regexp"
	"strings"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/config"
)

func main() {
	log.SetFlags(0)
	files, err := generate(os.DirFS("."))
	if err != nil {
		log.Fatal(err)
	}
	for path, data := range files {
		if err := os.WriteFile(path, data, 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

// A page asks for a map's tables with <!-- generated: lmv5 -->, or for
// what a variant changes with <!-- generated: lmv36 against lmv3 -->.
var section = regexp.MustCompile(`(?s)(<!-- generated: (\S+)(?: against (\S+))? -->\n).*?(<!-- end generated -->)`)

// generate returns what each generated file should hold.
func generate(root fs.FS) (map[string][]byte, error) {
	files := map[string][]byte{}
	for path, schema := range map[string]func() ([]byte, error){
		"schemas/map.schema.json": devicemaps.Schema, "schemas/config.schema.json": config.Schema,
	} {
		data, err := schema()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		files[path] = data
	}
	pages, err := fs.Glob(root, "docs/devices/*.md")
	if err != nil {
		return nil, err
	}
	covered := map[string]bool{}
	for _, path := range pages {
		data, err := fs.ReadFile(root, path)
		if err != nil {
			return nil, err
		}
		page := string(data)
		for _, match := range section.FindAllStringSubmatch(page, -1) {
			tables, err := tablesOf(match[2], match[3])
			if err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			page, covered[match[2]] = strings.Replace(page, match[0], match[1]+tables+match[4], 1), true
		}
		files[path] = []byte(page)
	}
	for _, name := range devicemaps.Names() {
		if !covered[name] {
			return nil, fmt.Errorf("no page in docs/devices has <!-- generated: %s --> and <!-- end generated -->; "+
				"is this the project's root?", name)
		}
	}
	return files, nil
}
