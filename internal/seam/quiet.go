package seam

import (
	"sync"
	"sync/atomic"
)

// The quiet types are the standard ones in every build, so a Scheduler does not see
// them. They are for the bookkeeping of inspection, which never decides how a call
// ends, and whose steps would only multiply the schedules of every lock. The
// runtime's cleanup goroutine may use them too.
type (
	// QuietBool is atomic.Bool.
	QuietBool = atomic.Bool
	// QuietInt64 is atomic.Int64.
	QuietInt64 = atomic.Int64
	// QuietPointer is atomic.Pointer.
	QuietPointer[T any] = atomic.Pointer[T]
	// QuietGuard is sync.Mutex. No operation that is a Step may run under it.
	QuietGuard = sync.Mutex
)
