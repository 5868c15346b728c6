package collector

import (
	"fmt"
	"runtime/debug"
	"time"
)

// restAfterPanic keeps a fault that comes back at once from flooding the log.
const restAfterPanic = 5 * time.Second

// contain keeps a panic from ending the other buses. This bus counts as down until a request works again.
func (b *bus) contain(work func()) {
	defer func() {
		failure := recover()
		if failure == nil {
			return
		}
		b.log.Error("an internal error has interrupted this bus; please report it with this log",
			"error", failure, "stack", string(debug.Stack()))
		b.link.line.Close()
		b.link.failures = max(b.link.failures, 2)
		b.health.SetProblem(fmt.Sprint("an internal error: ", failure), "")
		b.poller.sleep(time.Now().Add(restAfterPanic))
	}()
	work()
}
