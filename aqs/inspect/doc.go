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
// A cycle is never a guess: before a report, each step is read again while all the
// members stay asleep. It counts even if its waits have deadlines or can be cancelled,
// and is reported again if a retry closes it again.
//
// An aqs.Mutex, an rwlock.RWMutex, a semaphore, a latch, a future, a pool and the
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
// While recording is off, a call pays for the test of one word. While it is on, a call
// that sleeps records its stack, and follows the chain of waits that it joins. Long chains
// are remembered, so that n waiters cost about n steps in all. The exception is a
// ReadWriteLock that has readers and lies on such a chain: each long search asks it again.
// An unlock that others slept for may record its stack for [WriteProfile]. Any other call
// is recorded only with TrackHolds, which takes a stack trace for each hold.
//
// OnInversion searches the known order of locks whenever two locks are first taken
// together, or are taken together from new lines. If thousands of long-lived locks are
// taken in many different pairs, each search can visit most of them, and every goroutine
// that takes one lock under another waits for it. Each pair uses memory until one of its
// locks is collected.
//
// Recording keeps each waiter reachable, which hides it from Go's goroutine leak profile.
package inspect
