package influxfield

import "strings"

// HealthColumns returns the tags and fields of the measurements about the collector itself. A site's tag cannot have
// such a name: InfluxDB 3 would refuse the line.
func HealthColumns() []string {
	return strings.Fields(`bus sink up online load requests timeouts garbled exceptions errors unsupported
		fast_period medium_period slow_period backlog backlog_bytes delivered dropped rejected
		problem open id severity text state since urgency
		seen devices offline burners firing problems worst summary owners title version url`)
}
