//go:build unix

package checkup

import "golang.org/x/sys/unix"

// freeSpace returns the bytes that a user other than root may still write.
func freeSpace(folder string) (int64, error) {
	var disk unix.Statfs_t
	err := unix.Statfs(folder, &disk)
	return int64(disk.Bavail) * int64(disk.Bsize), err //nolint:unconvert // the types differ by system
}
