//go:build !unix

package store

import "io/fs"

func ourName() string { return "" }

func otherOwner(fs.FileInfo) string { return "" }

func giveToOwnerOf(string, string) {}
