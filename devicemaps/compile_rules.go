package devicemaps

import (
	"cmp"
	"slices"
	"strings"

	"modbus-collector/internal/base/naming"
)

// rules compiles all that is built on the points.
func (c *compiler) rules() {
	file, m := c.file, c.m
	m.ModelPoint = c.scope.find(file.ModelPoint, file.At("model_point"))
	m.FirmwarePoint = c.scope.find(file.FirmwarePoint, file.At("firmware_point"))
	for _, written := range file.Identify {
		m.Identify = append(m.Identify, c.scope.pointCondition(written, file.Source, "identify"))
	}
	m.Identity = c.scope.findAll(file.Identity, file.At("identity"))
	m.HistoryIdentity = c.scope.findAll(file.HistoryIdentity, file.At("history_identity"))
	c.witness()
	for _, written := range file.Histories {
		if slices.ContainsFunc(m.Histories, func(h *History) bool { return h.Name == written.Name }) {
			c.Addf(written.At("name"), "there is already a history named %.60q", written.Name)
		}
		m.Histories = append(m.Histories, c.history(written))
	}
	if len(m.Histories) > 0 && file.Lockout == nil && !file.Bad("lockout") {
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

func (c *compiler) witness() {
	at := c.file.At("witness")
	c.m.Witness = c.scope.findAll(c.file.Witness, at)
	for _, p := range c.m.Witness {
		if !p.CanWitness() {
			c.Addf(at, "the witness %s must be whole registers that one request can read, not a bit or a coil", p.Name)
		}
	}
	if len(c.m.Witness) > maxWitnesses {
		c.Addf(at, "more than the limit of %d witnesses", maxWitnesses)
	}
}

// CanWitness reports whether the point has the shape that Map.Witness needs.
func (p *Point) CanWitness() bool {
	return p.Polled() && !p.Table.IsBits() && p.Bit < 0 && p.Bits == 0 && !p.Apart
}

// maxWitnesses bounds the reads that one blank reply can cause.
const maxWitnesses = 4

func (c *compiler) event(written eventFile) {
	rule := EventRule{
		Name: written.Name, Kind: cmp.Or(written.Kind, written.Name),
		When: c.scope.pointCondition(written.When, written.Source, "when"),
		Code: written.Code, Text: written.Text, Check: written.Check, Momentary: written.Momentary,
		Severity: cmp.Or(written.Severity, SeverityWarning),
	}
	if written.Momentary && written.Severity == "" {
		rule.Severity = SeverityInfo
	}
	if rule.Kind != "" && !naming.IsColumn(rule.Kind) || slices.Contains(reservedKinds, strings.ToLower(rule.Kind)) {
		c.Addf(written.At("kind"), "event kind %.60q: use letters, digits and underscores, and none of %s", rule.Kind,
			strings.Join(reservedKinds, ", "))
	}
	if slices.ContainsFunc(c.m.Events, func(other EventRule) bool { return other.Name == rule.Name }) {
		c.Addf(written.At("name"), "there is already an event named %q", rule.Name)
	}
	c.m.Events = append(c.m.Events, rule)
}

func (c *compiler) history(written historyFile) *History {
	h := &History{
		Name: written.Name, Records: written.Records, Words: written.Words, RecordsPerRead: cmp.Or(written.RecordsPerRead, 1),
		Counter: c.scope.find(written.Counter, written.At("counter")),
	}
	if written.Node.Has("address") && !written.Bad("address") {
		h.Table, h.Address = c.numbering.onWire(written.Address, written.Table, written.At("address"), "address")
	}
	if h.Table.IsBits() {
		c.Addf(written.At(), "the history %s must be in holding or input registers; give its `table`", h.Name)
	}
	if h.Words*h.RecordsPerRead > c.m.Limits.ReadWords || h.Address+h.Words*h.Records > 0x10000 {
		c.Addf(written.At(), "the history %s does not fit in limits.read_words, or runs past address 65535", h.Name)
	}
	if !c.m.Limits.Supports(h.Table.ReadFunction()) {
		c.Addf(written.At("table"), "the history %s needs function %d, which is not in limits.functions", h.Name,
			h.Table.ReadFunction())
	}
	var fields []*pointCompiler
	record := scope{c.Problems, map[string]*Point{}, c.m.Options}
	for i, node := range written.Fields {
		if node.Has("expression") {
			c.Addf(node.Place, "a history's field takes no `expression`")
			return h
		}
		if like := c.m.Point(node.Get("name").Text()); like != nil && like.Polled() && !node.Has("type") {
			node = node.Over(c.file.Points[like.Index].Without("address", "addresses", "write_address", "access", "valid_with",
				"eeprom_unless", "table"))
		}
		field := c.point(node, numbering{Problems: c.Problems})
		if field == nil {
			return h
		}
		if record.points[field.Name] != nil && field.Name != "" {
			c.Addf(field.file.At("name"), "the history %s already has a field %q", h.Name, field.Name)
		}
		record.points[field.Name] = field.Point
		if field.Address+field.ReadWords() > h.Words && h.Words > 0 {
			c.Addf(field.file.At("address"), "the field %s lies outside its record of %d words", field.Name, h.Words)
		}
		field.Index = i
		fields, h.Fields = append(fields, field), append(h.Fields, field.Point)
	}
	for _, field := range fields {
		field.link(record)
	}
	for _, field := range fields {
		field.checkFollows()
	}
	h.LockoutWhen = record.condition(written.LockoutWhen, written.At("lockout_when"))
	return h
}

func (c *compiler) remote(written *remoteFile) {
	writable := func(name, key string) *Point {
		p := c.scope.find(name, written.At(key))
		if p != nil && (!p.Writable || key != "targets" && (p.Type != U16 || p.Bits > 0 || p.Kind != KindInteger)) {
			c.Addf(written.At(key), "remote: %s needs `access: rw`, and a mode must be a u16 code", name)
		}
		return p
	}
	remote := &Remote{
		Mode: writable(written.Mode, "mode"), Local: written.Local, Remote: written.Remote, Neutral: written.Neutral,
		Operation: writable(written.Operation, "operation"), Targets: map[*Point]int64{},
	}
	if (written.Mode == "" || remote.Local == remote.Remote) &&
		!slices.ContainsFunc([]string{"mode", "local", "remote"}, written.Bad) {
		c.Addf(written.At(), "remote needs `mode`, and different values for `local` and `remote`")
	}
	for name, operation := range written.Targets {
		remote.Targets[writable(name, "targets")] = operation
	}
	c.m.Remote = remote
}
