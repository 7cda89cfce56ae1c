// Package inspect tells why a program is stuck: which goroutines wait in this
// module's locks, queues, barriers, futures and pools, for what, and who holds
// it. It reports a deadlock at the moment when its cycle closes, and names the
// likely cause of other hangs.
//
// Call [Enable] at start-up. Then read [Waits], [Deadlocks] and [Stalls], print
// them with [Dump], or serve them with [Handler]. [WriteProfile] tells which
// locks are contended, and [Config.OnInversion] which could deadlock one day.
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
// aqs.Mutex, an rwlock.RWMutex, a semaphore, a latch, a future, a pool and the
// elements of a queue have no owner, so a wait for them is never part of a
// [Deadlock]. Waits for channels, a Done channel among them, and for package sync
// are not seen at all.
//
// A goroutine that waits in a Synchronizer that it owns is a cycle of one. So to
// hand a lock straight to a waiter, record that waiter in a field of your own, and
// let its TryAcquire call SetOwner.
//
// # Stalls
//
// A deadlock is certain. What is only likely to be a hang is a [Stall]: a lock, a
// semaphore, a pool, a full queue or an executor that has served none of its
// waiters for some time. With [Config.TrackHolds], the report shows where each
// hold in their way was taken, and whether that goroutine has ended.
//
// # Cost
//
// A call that sleeps records its stack, and follows the chain of waits that it
// joins. An unlock that others slept for records its stack too, which slows a
// heavily contended lock. Any other call is recorded only with TrackHolds, which
// takes a stack trace for each hold.
package inspect
