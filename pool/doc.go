// Package pool lends out objects that are costly to make, such as connections
// or large buffers, and bounds how many exist at once.
//
// [Pool.Acquire] returns a [Lease] on the object that came back last. If none is
// idle and the pool has room, it has one made. Otherwise it waits in the queue
// of an [aqs.Synchronizer].
//
// # Slots
//
// A pool has Config.MaxSize slots. An object holds one from before New is called
// until Destroy has returned or the object is detached:
//
//	being made ──> idle <──> in use ──> detached
//	     │          │          │
//	     └──────────┴──────────┴──────> being destroyed
//
// Every object that New returns is destroyed exactly once, or detached.
//
// # Outages
//
// A pool with Config.Validate keeps its healthy objects while the server is slow, makes
// few calls of New while the server is down, and recovers by itself. It ends a New or
// Validate that hangs by cancelling its context. It cannot end a callback that ignores
// its context or has none, and such a call keeps its slot until it returns. The manual's
// page docs/pools.md has settings to start from.
//
// # Callbacks
//
// No callback runs under a lock, so each may call the pool, and several may run
// at once. [Pool.Close] waits for them. Reset, and a borrower's Validate, count as part of
// the loan. A callback that panics or calls runtime.Goexit costs no slot.
//
//	Callback  Runs on                            Its panic
//	New       a goroutine of the pool's          is the borrower's error, or goes to OnError
//	Validate  the borrower's goroutine           reaches the borrower; the object is destroyed
//	          or the pool's, for KeepAlive       goes to OnError; the object is destroyed
//	Reset     the goroutine that calls Release   reaches that caller; the object is destroyed
//	Destroy   see [Config]                       goes to OnError
//	OnLeak    a goroutine of the pool's          goes to OnError
//	OnError   a goroutine of the pool's          goes to the standard logger
//
// On a goroutine of the pool's, a callback runs with the profiler labels of its own
// context, or with none if it has no context. When Close cancels such a context, its
// [context.Cause] matches both [ErrClosed] and [context.Canceled].
//
// A pool has goroutines only while a callback runs. It has a timer only while
// something can fall due: an expiry, a leak report, a background check, a deadline,
// a call of New that was put off, or a callback that may hang.
package pool
