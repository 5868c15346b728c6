package config

import (
	"slices"
	"strings"

	"github.com/knadh/koanf/providers/env/v2"
	"github.com/knadh/koanf/v2"

	"modbus-collector/devicemaps/yamlfile"
)

const (
	envPrefix = "COLLECTOR_"
	tagPrefix = envPrefix + "TAGS_"
)

func variableOf(key string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// environmentLayer holds the COLLECTOR_* variables. They stay text, and so get the same checks as a file's values.
func environmentLayer(c *checker) *yamlfile.Node {
	keys := yamlfile.SingleKeys[file]()
	variables := make([]string, len(keys))
	for i, key := range keys {
		variables[i] = variableOf(key)
	}
	toKey := func(variable, value string) (string, any) {
		i := slices.Index(variables, variable)
		tag, isTag := strings.CutPrefix(variable, tagPrefix)
		switch {
		case i < 0 && !isTag:
			if hint := yamlfile.Suggest(variable, variables); hint != "" {
				c.warnf("the environment variable %q is not used%s", variable, hint)
			}
			return "", nil
		case value == "":
			return "", nil
		case isTag:
			return "tags." + strings.ToLower(tag), value
		}
		return keys[i], value
	}
	overrides := koanf.New(".")
	provider := env.Provider(".", env.Opt{Prefix: envPrefix, TransformFunc: toKey, EnvironFunc: c.environment.entries})
	if err := overrides.Load(provider, nil); err != nil {
		c.Addf(yamlfile.Place{File: "the environment"}, "%v", err)
	}
	layer := new(yamlfile.Node)
	for _, key := range overrides.Keys() {
		value := strings.ReplaceAll(overrides.String(key), "${", "$${") // a variable's own text is not expanded
		layer.Set(strings.Split(key, "."), value, yamlfile.Place{File: "the environment variable " + variableOf(key)})
	}
	return layer
}
