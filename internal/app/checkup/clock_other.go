//go:build !linux

package checkup

// hasTimeServer is false where the system does not tell.
func hasTimeServer() bool { return false }
