package listen

// Counts say what a line has carried.
type Counts struct{ Bytes, StrayBytes, Requests, Replies int64 }

// Since returns what has been added to earlier counts.
func (c Counts) Since(earlier Counts) Counts {
	return Counts{
		c.Bytes - earlier.Bytes, c.StrayBytes - earlier.StrayBytes, c.Requests - earlier.Requests,
		c.Replies - earlier.Replies,
	}
}

// Diagnose says why a line with these counts gives no exchanges, and what to check.
func (c Counts) Diagnose() (problem, check string) {
	switch {
	case c.Bytes == 0:
		return "nothing is heard on the line",
			"that the other master is polling; the A, B and ground wires; that a gateway passes on all that it hears"
	case c.Requests+c.Replies == 0:
		return "bytes are heard on the line, but no Modbus RTU frame",
			"the baud rate and parity, which `collector scan --listen` finds; A and B may be swapped"
	case c.Replies == 0:
		return "requests are heard on the line, but no replies",
			"the devices' power and cables; on RS-232 or four wires, the adapter hears only one direction"
	case c.Requests == 0:
		return "replies are heard on the line, but no requests",
			"that the adapter or gateway hears both directions; a gateway that makes the requests itself does not pass them on"
	}
	return "requests and replies are heard on the line, but they do not pair up",
		"termination, shield and ground; replies that come later than the other master waits"
}
