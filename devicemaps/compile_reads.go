package devicemaps

import (
	"cmp"
	"slices"

	"modbus-collector/devicemaps/yamlfile"
)

// compileReads works out which addresses may be read, and checks that overlapping points fit in one read.
func compileReads(file *mapFile, m *Map, problems *yamlfile.Problems) {
	points := slices.DeleteFunc(slices.Clone(m.Points), func(p *Point) bool { return !p.Polled() || p.Name == "" })
	readable := &m.Limits.readable
	for _, p := range points {
		if p.Addresses == nil {
			readable[p.Table] = append(readable[p.Table], spanOf(p))
		}
		for _, address := range p.Addresses {
			readable[p.Table] = append(readable[p.Table], Span{int64(address), int64(address)})
		}
	}
	for table, spans := range readable {
		readable[table] = spans.joined()
	}
	for _, p := range points {
		if span := spanOf(p); !slices.ContainsFunc(readable[p.Table], func(s Span) bool {
			return s.Contains(span.From) && s.Contains(span.To)
		}) {
			readApart(p)
		}
	}
	for _, block := range overlongBlocks(points, &m.Limits) {
		for _, p := range block.points {
			readApart(p)
		}
	}
	for _, block := range overlongBlocks(points, &m.Limits) {
		p := block.points[len(block.points)-1]
		problems.Addf(file.Points[p.Index].Place, "%s needs a read of addresses %s, more than the device's limit of %d",
			p.Name, block.Span, m.Limits.MaxRead(p.Table))
	}
	for _, p := range points {
		if i := slices.IndexFunc(p.Follows, func(other *Point) bool { return other.Apart }); i >= 0 {
			problems.Addf(file.Points[p.Index].Place, "%s follows %s, whose words do not fit in one read", p.Name,
				p.Follows[i].Name)
		}
	}
}

func spanOf(p *Point) Span { return Span{int64(p.Address), int64(p.Address + p.ReadWords() - 1)} }

func readApart(p *Point) {
	if p.Addresses != nil {
		p.Apart, p.Address = true, p.Addresses[0]
	}
}

// block is a run of points that overlap, and so must come in one read.
type block struct {
	Span
	points []*Point
}

func overlongBlocks(points []*Point, limits *Limits) []block {
	slices.SortStableFunc(points, func(a, b *Point) int {
		return cmp.Or(cmp.Compare(a.Table, b.Table), a.Address-b.Address)
	})
	var blocks []block
	for i, p := range points {
		span := spanOf(p)
		if i == 0 || p.Table != points[i-1].Table || span.From > blocks[len(blocks)-1].To {
			blocks = append(blocks, block{Span: span})
		}
		last := &blocks[len(blocks)-1]
		last.To, last.points = max(last.To, span.To), append(last.points, p)
	}
	return slices.DeleteFunc(blocks, func(b block) bool { return b.To-b.From < int64(limits.MaxRead(b.points[0].Table)) })
}
