package grafana

import (
	"strconv"

	"modbus-collector/devicemaps"
)

// unitSystem is one edition of the dashboards: a panel's unit cannot follow a variable.
type unitSystem struct {
	name, folder, titleSuffix string
	us                        bool
}

var (
	metric      = unitSystem{name: "metric", folder: "Modbus Collector"}
	unitSystems = []unitSystem{metric, {name: "us", folder: "Modbus Collector (US units)", titleSuffix: " (US)", us: true}}
)

func (u unitSystem) tag() string { return "collector-" + u.name }

func (u unitSystem) uid(boardName string) string { return u.tag() + "-" + boardName }

func (u unitSystem) unit(p *devicemaps.Point) string {
	if u.us {
		return p.USUnit
	}
	return p.Unit
}

// grafanaUnit is a plain suffix, since Grafana's own units would turn bar into mbar and psi into ksi.
func (u unitSystem) grafanaUnit(p *devicemaps.Point) string {
	if p.Unit == "" {
		return "none"
	}
	return "suffix:" + u.unit(p)
}

// conversion is the arithmetic that follows a stored, metric value in a query.
func (u unitSystem) conversion(p *devicemaps.Point) string {
	if u.unit(p) == p.Unit {
		return ""
	}
	offset := devicemaps.Convert(0, p.Unit, p.USUnit)
	arithmetic := " * " + decimal(devicemaps.Convert(1, p.Unit, p.USUnit)-offset)
	if offset != 0 {
		arithmetic += " + " + decimal(offset)
	}
	return arithmetic
}

// decimal writes nine significant digits without an exponent, which InfluxQL does not read.
func decimal(number float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(number, 'e', 8, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
