// Package rwlock provides two read-write locks whose waits can be cancelled.
//
//   - A [ReadWriteLock] can be re-entered on both sides, upgraded and downgraded,
//     and its readers do not slow each other down. Each hold belongs to a goroutine.
//   - An [RWMutex] has the rules of sync.RWMutex, and can take its place in any program.
//
// # Who goes first
//
// A writer at the front of the queue holds back new readers, so a stream of
// readers cannot starve it. A goroutine that already holds a ReadWriteLock never
// queues for a read hold, so a nested RLock cannot deadlock with that writer.
// On an RWMutex it can.
//
// The rest is as in package aqs: by default a newcomer may overtake the queue
// until its first waiter has waited for about a millisecond, and with
// [aqs.Fair] nobody does.
//
// # Changing sides
//
// To downgrade a ReadWriteLock, call RLock and then Unlock. To go the other way,
// call [ReadWriteLock.Upgrade]. No other writer gets in between in either case.
// A reader that calls Lock instead would wait for itself, and gets [ErrUpgrade].
//
// # Ownership
//
// Each hold of a ReadWriteLock belongs to the goroutine that took it, and only that
// goroutine can release it. An iterator that is driven through iter.Pull runs on a
// goroutine of its own. Where one goroutine locks and another unlocks, use an RWMutex.
//
// A goroutine can outlive the job that it ran, as happens with a kept-alive HTTP
// connection, an executor's worker or a cgo callback. If one job forgets to unlock a
// ReadWriteLock, the next job on that goroutine re-enters it, which hides the mistake.
//
// A ReadWriteLock identifies the calling goroutine on every lock and unlock. That is
// slow on riscv64, ppc64le, loong64 and wasm; see [aqs.CurrentGoroutine].
package rwlock
