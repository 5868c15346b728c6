//go:build unix && !linux

package simulator

import "os"

func masterSetting(*os.File) (baud int, parity Parity, known bool) { return 0, "", false }

func unlockAfterClose(*session, *os.File) (stop func()) { return func() {} }
