package testserver

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
)

const natsConfig = `server_name: node%d
listen: %s
http: %s
jetstream {store_dir: %q, max_memory_store: 256MB, max_file_store: 4GB}
cluster {name: fleet, listen: %s, routes: [%s]}
mqtt {listen: %s}
`

// NATSCluster starts NATS nodes that are one MQTT broker. NATS_SERVER names the program.
// A node keeps its data between Stop and Start.
func NATSCluster(t testing.TB, size int) (nodes []*Broker) {
	t.Helper()
	program := os.Getenv("NATS_SERVER")
	if program == "" {
		t.Fatal("this test needs NATS: run it with make test-fleet, or name the program in NATS_SERVER")
	}
	var peers, routes []string
	for range size {
		address := FreeAddress(t)
		peers = append(peers, address)
		routes = append(routes, strconv.Quote("nats://"+address))
	}
	var monitors []*api
	for i := range size {
		dir, mqtt, monitor := t.TempDir(), FreeAddress(t), FreeAddress(t)
		path := writeFile(t, dir, "nats.conf",
			fmt.Sprintf(natsConfig, i, FreeAddress(t), monitor, dir, peers[i], strings.Join(routes, ", "), mqtt))
		api := newAPI("http://"+monitor, nil)
		node := &Broker{URL: "tcp://" + mqtt, Addr: mqtt}
		node.daemon = startDaemon(t, Command{Path: program, Args: []string{"-c", path}, Dir: dir},
			func() bool { return api.answers("/varz") })
		nodes = append(nodes, node)
		monitors = append(monitors, api)
	}
	for _, monitor := range monitors {
		Eventually(t, patience, "the NATS nodes to choose a leader", func() bool { return monitor.answers("/healthz") })
	}
	return nodes
}
