// Package rwlock provides a read-write lock that can be cancelled, re-entered on
// both sides, upgraded and downgraded.
//
// # Who goes first
//
// A writer at the front of the queue holds back new readers, so a stream of
// readers cannot starve it. A goroutine that already holds the lock never
// queues for a read hold, so a nested RLock cannot deadlock with that writer.
// The rest is as in package aqs: by default a newcomer may overtake the queue
// until its first waiter has waited for about a millisecond, and with
// [aqs.Fair] nobody does.
//
// # Changing sides
//
// To downgrade, call RLock and then Unlock. To go the other way, call
// [ReadWriteLock.Upgrade]. No other writer gets in between in either case.
// A reader that calls Lock instead would wait for itself, and gets [ErrUpgrade].
//
// # Ownership
//
// Unlike with sync.RWMutex, each hold belongs to the goroutine that took it, and
// only that goroutine can release it. An iterator that is driven through
// iter.Pull runs on a goroutine of its own.
package rwlock
