package checkup

import "golang.org/x/sys/unix"

// hasTimeServer asks the kernel whether something keeps its clock right.
func hasTimeServer() bool {
	state, err := unix.Adjtimex(&unix.Timex{})
	return err == nil && state != unix.TIME_ERROR
}
