package devicemaps

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// find returns the polled point that a key names, or nil if it names none.
func (c *compiler) find(name string, at yamlfile.Place, scope []*Point) *Point {
	if name == "" {
		return nil
	}
	var names []string
	for _, p := range scope {
		if p.Name == name && p.Polled() {
			return p
		} else if p.Polled() {
			names = append(names, p.Name)
		}
	}
	c.Addf(at, "there is no point %.60q to read%s", name, yamlfile.Suggest(name, names))
	return nil
}

func (c *compiler) condition(written conditionFile, at yamlfile.Place, scope []*Point) Condition {
	var condition Condition
	for _, name := range slices.Sorted(maps.Keys(written)) {
		term := Term{Name: name}
		option := slices.IndexFunc(c.m.Options, func(o Option) bool { return o.Name == name })
		if option < 0 {
			if term.Point = c.find(name, at, scope); term.Point == nil {
				continue
			}
			if term.Point.Kind == KindFloat {
				c.Addf(at, "%s is a measured value; a condition takes codes, bits and texts", name)
			}
		}
		for i, text := range written[name] {
			if i == 0 {
				text, term.Not = strings.CutPrefix(text, "not ")
			}
			switch {
			case option >= 0:
				value, ok := c.m.Options[option].Match(text)
				if !ok {
					c.Addf(at, "the option %s has no value %q%s", name, text, yamlfile.Suggest(text, c.m.Options[option].Values))
				}
				term.Patterns = append(term.Patterns, value)
			case term.Point.Kind == KindText:
				term.Patterns = append(term.Patterns, text)
			default:
				var span Span
				text = strings.NewReplacer("true", "1", "false", "0").Replace(strings.ToLower(text))
				if err := span.UnmarshalText([]byte(text)); err != nil {
					c.Addf(at, "%s %.60q: %v", name, text, err)
				}
				term.Values = append(term.Values, span)
			}
		}
		condition = append(condition, term)
	}
	return condition
}

// rules compiles all that is built on the points.
func (c *compiler) rules() {
	file, m := c.file, c.m
	m.ModelPoint = c.find(file.ModelPoint, file.At("model_point"), m.Points)
	m.FirmwarePoint = c.find(file.FirmwarePoint, file.At("firmware_point"), m.Points)
	for _, written := range file.Identify {
		m.Identify = append(m.Identify, c.pointCondition(written, file.At("identify")))
	}
	for _, written := range file.Histories {
		m.Histories = append(m.Histories, c.history(written))
	}
	if len(m.Histories) > 0 && file.Lockout == nil {
		c.Addf(file.At("histories"), "histories need a `lockout` section")
	}
	for _, written := range file.Events {
		c.event(written)
	}
	if file.Lockout != nil {
		c.lockout(file.Lockout)
	}
	if file.Remote != nil {
		c.remote(file.Remote)
	}
}

// pointCondition compiles a condition that must look at the device.
func (c *compiler) pointCondition(written conditionFile, at yamlfile.Place) Condition {
	before := len(*c.Problems)
	condition := c.condition(written, at, c.m.Points)
	if len(condition.Points()) == 0 && len(*c.Problems) == before {
		c.Addf(at, "a condition on a point is needed here, as in {phase: 0}")
	}
	return condition
}

func (c *compiler) event(written eventFile) {
	rule := EventRule{
		Name: written.Name, Kind: cmp.Or(written.Kind, written.Name), When: c.pointCondition(written.When, written.At("when")),
		Code: written.Code, Text: written.Text, Momentary: written.Momentary,
	}
	if !pointName.MatchString(rule.Kind) || slices.Contains([]string{"lockout", "offline", "online", "history", "write"}, rule.Kind) {
		c.Addf(written.At("kind"), "event kind %.60q: use letters, digits and underscores, and none of lockout, offline, online, history, write", rule.Kind)
	}
	if slices.ContainsFunc(c.m.Events, func(other EventRule) bool { return other.Name == rule.Name }) {
		c.Addf(written.At("name"), "there is already an event named %q", rule.Name)
	}
	c.m.Events = append(c.m.Events, rule)
}

func (c *compiler) history(written historyFile) *History {
	h := &History{
		Name: written.Name, Table: Table(indexOr(tableNames, written.Table, 0)), Address: written.Address,
		Records: written.Records, Words: written.Words, RecordsPerRead: cmp.Or(written.RecordsPerRead, 1),
		Counter: c.find(written.Counter, written.At("counter"), c.m.Points),
	}
	if h.Words*h.RecordsPerRead > c.m.Limits.ReadWords || h.Address+h.Words*h.Records > 0x10000 {
		c.Addf(written.At(), "the history %s does not fit in limits.read_words, or runs past address 65535", h.Name)
	}
	var files []*pointFile
	for i, node := range written.Fields {
		if like := c.m.Point(node.Get("name").Text()); like != nil && like.Polled() && node.Get("type") == nil {
			node = node.Over(c.file.Points[like.Index].Without("access", "counter", "valid_with", "table"))
		}
		file, field := c.point(node)
		if field.Address+field.Words > h.Words {
			c.Addf(file.At("address"), "the field %s lies outside its record of %d words", field.Name, h.Words)
		}
		field.Index = i
		files, h.Fields = append(files, file), append(h.Fields, field)
	}
	for i, field := range h.Fields {
		c.link(files[i], field, h.Fields)
	}
	h.LockoutWhen = c.condition(written.LockoutWhen, written.At("lockout_when"), h.Fields)
	return h
}

func (c *compiler) lockout(written *lockoutFile) {
	rule := &LockoutRule{
		When:       c.pointCondition(written.When, written.At("when")),
		PrecededBy: c.condition(written.PrecededBy, written.At("preceded_by"), c.m.Points),
		NoError:    written.NoError,
		Counter:    c.find(written.Counter, written.At("counter"), c.m.Points),
	}
	if rule.NoError == nil {
		rule.NoError = Spans{{0, 0}}
	}
	if i := slices.IndexFunc(c.m.Histories, func(h *History) bool { return h.Name == written.History }); i >= 0 {
		rule.History = c.m.Histories[i]
	} else if written.History != "" {
		c.Addf(written.At("history"), "there is no history %.60q", written.History)
	}
	for _, p := range []*Point{rule.Counter, c.m.Point(Phase), c.m.Point(ErrorCode), c.m.Point(StartupCount)} {
		if p != nil && (p.Kind != KindInteger || !p.Polled()) {
			c.Addf(c.file.Points[p.Index].Place, "in a map with `lockout`, %s must be a whole number without a unit", p.Name)
		}
	}
	for _, p := range rule.When.Points() {
		p.Tier = Fast
	}
	c.m.Lockout = rule
}

func (c *compiler) remote(written *remoteFile) {
	writable := func(name, key string) *Point {
		p := c.find(name, written.At(key), c.m.Points)
		if p != nil && (!p.Writable || key != "targets" && (p.Type != U16 || p.Kind != KindInteger)) {
			c.Addf(written.At(key), "remote: %s needs `access: rw`, and a mode must be a u16 code", name)
		}
		return p
	}
	remote := &Remote{
		Mode: writable(written.Mode, "mode"), Local: written.Local, Remote: written.Remote,
		Operation: writable(written.Operation, "operation"), Targets: map[*Point]int64{},
	}
	if written.Mode == "" || remote.Local == remote.Remote {
		c.Addf(written.At(), "remote needs `mode`, and different values for `local` and `remote`")
	}
	for name, operation := range written.Targets {
		remote.Targets[writable(name, "targets")] = operation
	}
	c.m.Remote = remote
}
