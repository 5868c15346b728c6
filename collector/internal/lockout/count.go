package lockout

// Count joins our own count with the device's, which lags, may be reset, and may not exist.
type Count struct {
	// Published is the lockout_count point. It never falls.
	Published int64 `json:"shown"`
	// Announced is the baseline plus the lockouts announced since.
	Announced int64 `json:"tally"`
	DeviceCount
	// BeforeFall is where the device's count stood before it fell, until it is back there.
	BeforeFall *DeviceCount `json:"before_fall,omitempty"`
	// HasBaseline says that Device has been read from this unit.
	HasBaseline bool `json:"based"`
	// HadBaseline tells a first contact from a change of device.
	HadBaseline bool `json:"ever_based"`
	// Overflowed says that more may have happened than the history holds.
	Overflowed bool `json:"overflowed,omitempty"`
}

// DeviceCount is the device's last count, and what is added to it since it was reset or replaced.
type DeviceCount struct {
	Device int64 `json:"device"`
	Offset int64 `json:"offset"`
}

func (c *Count) add() {
	c.Announced++
	c.Published = max(c.Published, c.Announced)
}

// byDevice is what Published would be by the device's counter. It is not published at once: Published can never fall,
// so a false reading would stay.
func (c *Count) byDevice() int64 {
	if !c.HasBaseline {
		return c.Published
	}
	return max(c.Published, c.Device+c.Offset)
}

// unannounced is how many more lockouts the device has counted than were announced.
func (c *Count) unannounced() int64 { return c.byDevice() - c.Announced }

// catchUp publishes the device's count, once the difference has been dealt with.
func (c *Count) catchUp() {
	c.Published = c.byDevice()
	c.Announced = c.Published
	c.Overflowed = false
}

// follow takes a believed reading of the device's counter. It may not include the last uncounted lockouts yet.
func (c *Count) follow(reading, uncounted int64) {
	fell := c.HasBaseline && reading < c.Device
	if fell && c.BeforeFall == nil {
		c.BeforeFall = new(c.DeviceCount)
	}
	if replaced := !c.HasBaseline && c.HadBaseline; fell || replaced {
		c.Offset = c.Published - reading - uncounted
	}
	// A counter that jumps back to where it was has only read wrong for a while. One that counts up to there was reset.
	if before := c.BeforeFall; before != nil && reading >= before.Device {
		if countedUp := reading == c.Device+1 && c.Device > 0; !countedUp {
			c.Offset = before.Offset
		}
		c.BeforeFall = nil
	}
	if !c.HasBaseline {
		c.Published = max(c.Published, reading+c.Offset)
		c.Announced = c.Published
	}
	c.Device = reading
	c.HasBaseline = true
	c.HadBaseline = true
}
