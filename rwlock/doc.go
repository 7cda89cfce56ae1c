// Package rwlock provides two read-write locks whose waits can be cancelled.
//
//   - A [ReadWriteLock] is reentrant for readers and writers, and can be upgraded and
//     downgraded. Its readers do not slow each other down. Each successful lock call
//     gives the calling goroutine one hold, which the matching unlock call releases.
//   - An [RWMutex] has the rules of sync.RWMutex, and can take its place in any program.
//
// # Who goes first
//
// A writer that waits in Lock or LockContext makes new readers wait too, so a stream
// of readers cannot starve it. A goroutine that already holds a ReadWriteLock never
// waits for a read hold, so a nested RLock cannot deadlock with that writer.
// On an RWMutex, a nested RLock can deadlock.
//
// Otherwise the order is that of package aqs. By default, a new caller may overtake
// the queue until the first waiter is overdue, which takes about a millisecond. From
// then on blocking calls queue behind it, and Try calls fail. With [aqs.Fair], nobody
// overtakes the queue. In both modes, a reader of an [RWMutex] may pass queued readers
// that have already been let in.
//
// # Upgrading and downgrading
//
// To downgrade a ReadWriteLock, call RLock and then Unlock. To upgrade it,
// call [ReadWriteLock.Upgrade]. No other writer gets in between in either case.
// A reader that calls Lock would wait for itself, so Lock panics with [ErrUpgrade]
// and LockContext returns that error.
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
