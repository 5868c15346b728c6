package capture

import (
	"encoding/hex"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// descriptionHeading starts the comment of an interface that we wrote.
const descriptionHeading = "# Modbus Collector bus\n"

// description is what a file says of a bus, beside its packets.
type description struct {
	Bus Bus `yaml:"bus"`
	// Earlier has a request and its reply in each entry, in hexadecimal.
	Earlier []string `yaml:"earlier,omitempty"`
}

func describe(t *Traffic) string {
	d := description{Bus: t.Bus}
	for _, pair := range t.Earlier {
		d.Earlier = append(d.Earlier, fmt.Sprintf("%X %X", pair.Request, pair.Reply))
	}
	text, _ := yaml.Marshal(d) // these types always encode
	return descriptionHeading + string(text)
}

// parseDescription returns nil for a comment that is not ours.
func parseDescription(comment string) (*Traffic, error) {
	if !strings.HasPrefix(comment, descriptionHeading) {
		return nil, nil
	}
	var d description
	if err := yaml.Unmarshal([]byte(comment), &d); err != nil {
		return nil, fmt.Errorf("the description of a bus is damaged: %w", err)
	}
	t := &Traffic{Bus: d.Bus}
	for _, entry := range d.Earlier {
		requestText, replyText, _ := strings.Cut(entry, " ")
		request, badRequest := hex.DecodeString(requestText)
		reply, badReply := hex.DecodeString(replyText)
		if badRequest != nil || badReply != nil {
			return nil, fmt.Errorf("the description of bus %.40q is damaged at %.40q", d.Bus.Name, entry)
		}
		t.Earlier = append(t.Earlier, Pair{request, reply})
	}
	return t, nil
}
