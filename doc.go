// Package collections is the front page of a library of blocking synchronizers
// and containers. It has no code of its own. Everything in the library waits in
// one kind of queue, a Go counterpart of Java's AbstractQueuedSynchronizer, so
// every wait can be cancelled, ordered and inspected in the same way.
//
//   - [github.com/collections/collections/aqs] has that Synchronizer, for
//     types of your own, and a reentrant lock, a mutex, a semaphore and conditions.
//   - [github.com/collections/collections/rwlock] has a reentrant read-write
//     lock that can be upgraded and downgraded, and one with sync.RWMutex's rules.
//   - [github.com/collections/collections/barrier] has a latch, a cyclic
//     barrier and a phaser.
//   - [github.com/collections/collections/queue] has seven blocking queues behind
//     one interface: array, linked, priority, delay, synchronous, ring and deque.
//   - [github.com/collections/collections/future] has groups of functions,
//     futures, ways to combine them, and an executor.
//   - [github.com/collections/collections/pool] lends out connections, buffers
//     and other costly objects.
//   - [github.com/collections/collections/aqs/inspect] tells who waits for
//     what, and reports deadlocks, stalls, a wrong order of locks and contention.
//     It alone links net/http.
//
// The rest of this page holds for all of them.
//
// # Giving up
//
// The first argument of a call that may wait is a context. Cancel it to interrupt
// the call, or give it a deadline for a timeout; the call then returns ctx.Err().
// Lock and RLock are the only waits that also come without one, for sync.Locker.
//
// A call that would take or add something fails if its context has already ended,
// even with no need to wait, and even if the value is closed as well. A call that
// only looks at something finished, such as a settled future or an open latch,
// returns the result whatever its context says.
//
// A waiting call returns promptly once its context ends, whatever other goroutines
// are doing. The exceptions are a Condition's Wait, which must take its lock back; a
// barrier whose parties have all arrived; your own code, when it runs on the caller's
// goroutine; and a Group's Wait, Map and Stream, which wait for their functions.
//
// When the library cancels a function's context or a future, context.Cause or the
// future's error matches the reason, such as a shutdown, a sibling's failure or the
// cause of your own context. A call that only gives up waiting returns plain ctx.Err().
//
// # Waiting
//
// A call either goes on or sleeps. It may spin for a few microseconds first, but it
// does not yield the processor, which in a busy program would cost whole time slices.
// The one exception is a call that cannot answer until another goroutine, which was
// descheduled within a few instructions of the library, has run.
//
// One change wakes only the waiters that it serves.
//
// # Errors and panics
//
// A call that returns an error has had no effect: it took and added nothing, and
// any wake-up that it was given has passed to the next waiter. These are the
// exceptions:
//
//   - PutAll reports how many elements went in before it failed.
//   - Giving up at a CyclicBarrier breaks the round.
//   - An arrival at a Phaser stands.
//   - A pool's Close and an executor's Shutdown take effect even if the wait for
//     them to finish is given up.
//
// What a correct program can meet, such as a closed queue, is an error. What only
// a bug can cause, such as unlocking another goroutine's lock or passing a nil
// context, is a panic, which names the cause and leaves the value as it was. The
// library's errors and panic values begin with the name of their package, and
// work with errors.Is.
//
// Your own hooks, comparisons, predicates, actions, tasks and factories may panic
// or call runtime.Goexit. The library then still frees its locks, keeps its
// capacity and serves the other waiters.
//
// # Fairness
//
// By default a running goroutine may get ahead of sleeping ones, which is much
// faster under contention. Nobody starves: when the first waiter has waited for
// about a millisecond, or has been beaten several times, newcomers that would
// wait line up behind it. The option aqs.Fair serves strictly in order of arrival,
// and binds Try calls too. In both modes a lock's holder re-enters at once, and a
// queue's Try call fails only for want of an element or of room, not because the
// queue is busy.
//
// # Lifetime
//
// A type that needs neither a size nor a function is ready to use as its zero
// value. Share values by pointer; go vet reports a copy.
//
// Waiting starts no goroutine, and an idle value uses no CPU. Nothing keeps a
// reference to a waiter that has left, an element that was taken or the function
// of a finished task. An executor and a pool have goroutines of their own, which
// end when they are shut down or closed.
//
// On a goroutine that the library started, your function runs under the profiler
// labels of its own context. The labels of your own goroutines are never changed.
//
// # Testing
//
// Every type works in a testing/synctest bubble, where a wait blocks durably and
// so lets the fake clock advance. Like a channel, a value must stay on one side
// of the bubble's edge. Correct use gives the race detector nothing to report,
// and goleak sees a goroutine that was left waiting.
package collections
