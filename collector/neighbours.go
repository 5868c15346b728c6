package collector

import (
	"slices"
	"time"
)

// neighbours are the devices on one line. What a request to one of them shows about the port holds for all.
type neighbours struct{ all []*device }

func (n *neighbours) followPort(x exchange) {
	switch {
	case x.portLost:
		for _, d := range n.all {
			d.goOffline(x.ended, x.err)
		}
	case x.portBack:
		for _, d := range n.all {
			d.contact.ProbeAt = x.ended
			d.readConstantsAgain(x.ended)
		}
	}
}

// probingCost is the bus time of one unanswered read for a silent device, and for each that is offline.
func (n *neighbours) probingCost(silent *device) (cost time.Duration) {
	for _, d := range n.all {
		if d == silent || d.contact.Status == StatusOffline {
			cost += d.probeCost()
		}
	}
	return cost
}

func (n *neighbours) anyOnline() bool { return slices.ContainsFunc(n.all, (*device).online) }
