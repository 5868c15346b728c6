package influxfield

import "strings"

// HealthColumns are the tags and fields of the measurements about the collector itself. A site's tag cannot have
// such a name: InfluxDB 3 would refuse the line.
var HealthColumns = strings.Fields(`bus sink point quality up online load requests timeouts garbled exceptions errors
	unsupported fast_period medium_period slow_period backlog backlog_bytes delivered dropped rejected
	title version url seen devices offline burners firing problems critical unacknowledged worst owners`)
