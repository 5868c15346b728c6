//go:build unix

package store

import (
	"io/fs"
	"os"
	"os/user"
	"strconv"
	"syscall"
)

// ourName is empty for root, whom no file's owner hinders.
func ourName() string {
	if os.Geteuid() == 0 {
		return ""
	}
	return userName(os.Geteuid())
}

// otherOwner names a file's owner, if that can be why we cannot use it.
func otherOwner(info fs.FileInfo) string {
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok || os.Geteuid() == 0 || int(stat.Uid) == os.Geteuid() {
		return ""
	}
	return userName(int(stat.Uid))
}

func userName(id int) string {
	if u, err := user.LookupId(strconv.Itoa(id)); err == nil {
		return u.Username
	}
	return strconv.Itoa(id)
}

// giveToOwnerOf hands a file that root has made to the owner of its folder, who runs the collector.
func giveToOwnerOf(dir, path string) {
	info, err := os.Stat(dir)
	if err != nil || os.Geteuid() != 0 {
		return
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		_ = os.Lchown(path, int(stat.Uid), int(stat.Gid)) // some file systems have no owners
	}
}
