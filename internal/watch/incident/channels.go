package incident

import (
	"slices"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/series"
)

// RolePhase is the role of the phase. The other roles are the map's.
const RolePhase = "phase"

// recordedChannels returns what is recorded of a map: its phase and the points with a role.
// Of a map that gives no roles, the headline points are taken.
func recordedChannels(m *devicemaps.Map) *series.Channels {
	hasRoles := slices.ContainsFunc(m.Points, func(p *devicemaps.Point) bool { return p.Role != devicemaps.NoRole })
	return series.NewChannels(m, func(p *devicemaps.Point) (series.Channel, bool) {
		c := series.Channel{Title: p.Title, US: p.USUnit, Texts: p.Texts}
		switch {
		case p.Name == devicemaps.Phase:
			c.Role = RolePhase
		case p.Role != devicemaps.NoRole:
			c.Role = p.Role.String()
		case !hasRoles && p.Show == devicemaps.Headline:
			c.Role = devicemaps.RoleProcess.String()
		}
		return c, c.Role != ""
	})
}
