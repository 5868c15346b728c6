package control

import "time"

const clientHost = "192.0.2.7"

// clientWrites is command for a building controller that writes one register through our Modbus server.
func (w *world) clientWrites(point string, word uint16) {
	request := Request{Point: point, Client: clientHost, Words: []uint16{word}, Given: w.now}
	if w.c.settings.Screen(w.m, &request) != "" {
		return // the LMV3 has no temperature
	}
	entering, toLocal := point == "remote_mode" && word == 1, point == "remote_mode" && word == 0
	mine := !w.c.Lease.Running() || w.c.Lease.Client == clientHost
	if toLocal && mine || w.now.Sub(w.lastRequest) >= lease && (entering || !w.burner.remote()) {
		w.offStands, w.operatorStands = false, false
	}
	w.offStands = w.offStands && (point != "remote_operation" || word == off || !mine)
	w.clientTalked()
	if request.AsksForRemote(w.m) {
		w.lastRequest = w.now
		w.c.Heard(w.now, false)
	}
	before := w.burner.course()
	w.last = Outcome{}
	lived := w.run(w.c.Write(&request, w.now, &w.last))
	after := w.burner.course()
	w.operatorStands = w.operatorStands && (!toLocal || !mine)
	if point == "remote_operation" && word == off && after.operation == off && before.operation != off && !w.otherMaster {
		w.offStands = true
	}
	if lived && w.last.Applied() && !toLocal && after.remote {
		w.leaseEnd = w.now.Add(lease)
	}
	switch {
	case after.remote && !before.remote && !entering:
		w.breaks("a client's write of %s put the burner in remote mode", point)
	case !mine && after != before && after.remote:
		w.breaks("a client changed a burner that another commander holds, from %s to %s", before, after)
	}
}

func (w *world) clientTalked() {
	w.c.KeepAlive(clientHost, w.now)
	if w.c.Lease.Running() && w.c.Lease.Client == clientHost {
		w.leaseEnd = w.now.Add(lease)
	}
}

// clientTalks lets time pass while the client only reads.
func (w *world) clientTalks(d time.Duration) {
	held := w.c.Lease.State == Held && w.c.Lease.Client == clientHost && w.burner.remote() && w.fault == ""
	for range d / poll {
		w.clientTalked()
		w.wait(poll)
	}
	if held && !w.burner.remote() {
		w.breaks("the lease ended while its client kept talking")
	}
}
