package devicemaps

import (
	"slices"
	"strings"
)

// These names are the collector's own. Those of points are InfluxDB's columns and a device's MQTT topics.
var (
	reservedPoints       = []string{"time", "site", "device", "map", "status", "event"}
	reservedMeasurements = []string{"event", "quality", "collector_bus", "collector_device", "collector_sink"}
	reservedKinds        = []string{"lockout", "lockout_cleared", "offline", "online", "history", "write"}
)

// IsReservedName reports whether no point of any map may have the name.
func IsReservedName(name string) bool { return slices.Contains(reservedPoints, strings.ToLower(name)) }
