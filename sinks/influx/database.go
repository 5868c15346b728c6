package influx

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

var identifierText = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// table is one series of an InfluxQL answer.
type table struct {
	Name   string
	Values [][]json.RawMessage
}

func (c *client) databaseName() string { return cmp.Or(c.config.Database, c.config.Bucket) }

// influxQL runs one statement. A statement's own error is a statusError with status 200.
func (c *client) influxQL(ctx context.Context, server, method, statement string) ([]table, error) {
	query := url.Values{"db": {c.databaseName()}, "q": {statement}}
	r, err := c.request(ctx, method, server+"query?"+query.Encode(), nil)
	if err != nil {
		return nil, err
	}
	var answer struct {
		Results []struct {
			Error  string
			Series []table
		}
	}
	if r.status != http.StatusOK || json.Unmarshal(r.body, &answer) != nil || len(answer.Results) != 1 ||
		answer.Results[0].Error != "" {
		return nil, newStatusError(r, c.secrets)
	}
	return answer.Results[0].Series, nil
}

func isDatabaseMissing(err error) bool {
	answer, _ := errors.AsType[statusError](err)
	return strings.Contains(answer.text, "database not found")
}

// spellingAdvice names a database of the server that is spelt nearly as ours, if the login may see one.
func (c *client) spellingAdvice(ctx context.Context) string {
	// Without a list there is no suggestion.
	tables, _ := c.influxQL(ctx, c.servers.current(), http.MethodGet, "SHOW DATABASES")
	var names []string
	for _, t := range tables {
		for _, row := range t.Values {
			var name string
			if len(row) > 0 && json.Unmarshal(row[0], &name) == nil && name != c.databaseName() {
				names = append(names, name)
			}
		}
	}
	return "the name's spelling" + yamlfile.Suggest(c.databaseName(), names)
}

// createDatabase reports whether InfluxDB 1.x did so. With authentication, only an admin may.
// The name may be mistyped, so the log and the health page tell of it.
func (c *client) createDatabase(ctx context.Context, server string) bool {
	statement := `CREATE DATABASE "` + identifierText.Replace(c.config.Database) + `"`
	if _, err := c.influxQL(ctx, server, http.MethodPost, statement); err != nil {
		return false
	}
	if !c.createdDatabase.Swap(true) {
		c.log.Warn("the database did not exist, and was created; it keeps data for ever",
			"database", c.config.Database, "check", c.spellingAdvice(ctx))
	}
	return true
}

func (c *client) creationNotice() string {
	return fmt.Sprintf("The database %q did not exist, and was created. "+
		"If its name is mistyped, your dashboards get no data.", c.config.Database)
}
