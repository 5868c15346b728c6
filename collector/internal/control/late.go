package control

import "time"

// lateWriteLimit is how long a gateway may keep a write before it delivers it.
const lateWriteLimit = time.Minute

// A switch to remote mode that was not confirmed may still be on its way, and may land after our return to local.
// So until Lease.SwitchMayLand, a burner that reads remote is ours, and is returned to local again.

// AwaitsLateSwitch reports whether the mode should be read often, since such a switch may still land.
func (c *Controller) AwaitsLateSwitch() bool {
	return !c.Lease.SwitchMayLand.IsZero() && !c.Lease.MayBeRemote()
}

// watchLateSwitch takes a reading of the mode. The watch ends only with a reading of local after its time, since the
// burner may have been out of reach when the switch landed.
func (c *Controller) watchLateSwitch(local bool, now time.Time) {
	switch {
	case local && now.After(c.Lease.SwitchMayLand):
		c.Lease.SwitchMayLand = time.Time{}
	case !local && c.AwaitsLateSwitch():
		c.Lease.Foreign = c.Lease.State == Overridden // so that it is overridden again afterwards
		c.Lease.on(switchLands)
		c.endReason = "a switch to remote mode reached the device late"
		c.retryAt = time.Time{}
		c.releaseFailed = false
	}
}
