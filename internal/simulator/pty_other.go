//go:build unix && !linux

package simulator

import "os"

func runsAt(*os.File, int) bool { return true }

func unlockAfterClose(*session, *os.File) (stop func()) { return func() {} }
