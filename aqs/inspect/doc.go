// Package inspect tells why a program is stuck: which goroutines wait in this
// module's locks, queues, barriers, futures and pools, for what, and who holds
// it. It reports a deadlock at the moment when its cycle closes.
//
// Call [Enable] at start-up. Holds that were taken before are seen, but waits
// that began before are not. Then read [Waits] and [Deadlocks], print them with
// [Dump], or serve them with [Handler].
//
// # Deadlocks
//
// A cycle is found if each of its steps is one of these:
//
//   - a wait for an aqs.ReentrantLock, or for a hold of an rwlock.ReadWriteLock,
//     that another goroutine has; an upgrade is such a wait;
//   - a reader's wait behind a writer or an upgrader;
//   - the wait to lock again at the end of an aqs.Condition's Wait;
//   - a wait for the lock inside a queue, while a callback runs under it;
//   - a wait in an aqs.Synchronizer of your own whose hooks call SetOwner.
//
// A cycle counts even if its waits have deadlines or can be cancelled. An
// aqs.Mutex, a semaphore, a latch, a future, a pool and the elements of a queue
// have no owner, so a wait for them is listed but is never part of a cycle.
// Waits for channels and for package sync are not seen at all.
//
// A goroutine that waits in a Synchronizer that it owns is a cycle of one. So to
// hand a lock straight to a waiter, name the heir in a field of your own, and let
// its TryAcquire call SetOwner.
//
// # Cost
//
// A call that does not sleep is never recorded. One that does records its stack,
// and follows the chain of waits that it joins.
package inspect
