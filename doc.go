// Package collections is the overview of a library of blocking synchronizers and
// containers. It has no code of its own. Everything in the library waits in the
// same kind of queue, a Go counterpart of Java's AbstractQueuedSynchronizer, so
// waits are cancelled, ordered and inspected in the same way everywhere.
//
//   - [github.com/collections/collections/aqs] provides a reentrant lock, a mutex,
//     a semaphore, conditions, and a Synchronizer on which to build your own types.
//   - [github.com/collections/collections/rwlock] provides a reentrant read-write
//     lock that can be upgraded and downgraded, and another with the rules of
//     sync.RWMutex.
//   - [github.com/collections/collections/barrier] provides a latch, a cyclic
//     barrier and a phaser.
//   - [github.com/collections/collections/queue] provides seven blocking queues
//     behind one interface: array, linked, priority, delay, synchronous, ring and
//     deque. It also provides a keyed work queue.
//   - [github.com/collections/collections/future] provides groups of functions,
//     futures, ways to combine them, and an executor.
//   - [github.com/collections/collections/pool] lends out connections, buffers and
//     other costly objects.
//   - [github.com/collections/collections/aqs/inspect] shows who is waiting for
//     what, and reports deadlocks, stalls, inconsistent lock order and contention. It
//     is the only one of these packages that links net/http.
//
// The rules on this page apply to all of these packages.
//
// # Giving up
//
// A call that may wait takes a context as its first argument. Cancel the context to
// interrupt the call, or give it a deadline to set a timeout. The call then returns
// ctx.Err().
//
// A few calls wait without taking a context. Lock and RLock do so to implement
// sync.Locker; their cancellable forms are LockContext and RLockContext. A Group's
// Go stops waiting when the group's context ends, and its Wait always waits for the
// group's functions. A queue method such as TryPut or Len never waits for room or
// for an element, but may wait for another call to release the queue's lock.
//
// A call that takes or adds something fails with ctx.Err() if its context has
// already ended. It does so even if it would not have to wait, and even if the
// queue or pool is also closed. A call that only observes something that has
// finished, such as a settled future or an open latch, returns the result even if
// its context has ended.
//
// A waiting call returns promptly once its context ends, whatever other goroutines
// are doing. These are the exceptions:
//
//   - A Condition's Wait must first reacquire its lock.
//   - Once all the parties of a barrier have arrived, they wait for the round to
//     finish.
//   - When a call runs your own code on the calling goroutine, that code must return
//     first.
//   - Group.Wait, Map, Stream and Batches wait for the functions that they started.
//   - A KeyedQueue's Serve must first finish or put back its item, which takes the
//     queue's lock.
//
// When the library cancels a function's context, context.Cause reports the reason,
// such as a shutdown, the failure of another function in the group, or the cause of
// your own context. The error of a cancelled future matches the reason in the same
// way. A call that merely stops waiting returns plain ctx.Err().
//
// # Waiting
//
// A call that cannot proceed goes to sleep. It may spin for a few microseconds
// first, but it does not yield the processor, because in a busy program that would
// cost whole time slices. There is one exception: a call on a RingQueue may yield
// if its result depends on another goroutine that was descheduled halfway through a
// put or a take.
//
// A change, such as an unlock or a put, wakes only the waiters that it can serve.
//
// # Errors and panics
//
// A call that returns an error has had no effect. It has taken and added nothing,
// and any wake-up that it received has passed to the next waiter. These are the
// exceptions:
//
//   - PutAll may have added some elements before it failed, and reports how many.
//   - A party that gives up at a CyclicBarrier breaks the round for all parties.
//   - An arrival at a Phaser still counts if the wait that follows it fails.
//   - A pool's Close and an executor's Shutdown take effect even if the caller stops
//     waiting for them to finish.
//   - The work of your own functions is not undone. A pool's New or a Flight's
//     function may go on after the caller that started it has given up.
//
// A situation that a correct program can meet, such as a closed queue, is reported
// as an error. One that only a bug can cause, such as unlocking another goroutine's
// lock or passing a nil context, causes a panic. The panic names the cause and
// leaves the value unchanged. The library's errors and panic values begin with the
// name of their package, and work with errors.Is.
//
// Your own hooks, comparisons, predicates, actions, tasks and factories may panic
// or call runtime.Goexit. If they do, the library still releases its locks, loses
// no capacity and serves the other waiters.
//
// # Fairness
//
// By default a running goroutine may overtake sleeping ones, which is much faster
// under contention. No waiter starves, however. Once the first waiter has waited
// for about a millisecond, or has been overtaken several times, it is overdue. New
// blocking calls then queue behind it, and Try calls on a lock, a semaphore or a
// pool fail until it has been served.
//
// With the option aqs.Fair, calls are served strictly in order of arrival, and Try
// calls never overtake a waiter.
//
// A request for more permits than a semaphore has ever had holds up nobody, in
// either mode; see aqs.Semaphore.
//
// In both modes, the holder of a reentrant lock can lock it again at once. A
// queue's Try call fails only if there is no element or no room for it, or the
// queue is closed. It never fails just because another call is using the queue.
//
// # Lifetime
//
// The zero value of a type is ready to use unless the type needs a size or a
// function. Share values by pointer; go vet reports a copy.
//
// Waiting does not itself start a goroutine, and an idle value uses no CPU. The
// library keeps no reference to a waiter that has left, an element that was taken,
// or the function of a finished task. Executors and pools have goroutines of their
// own, which end when they are shut down or closed.
//
// When the library runs your function on a goroutine that it started, the function
// runs under the profiler labels of its own context. The library never changes the
// labels of your own goroutines.
//
// # Testing
//
// Every type works in a testing/synctest bubble. A waiting call is durably blocked
// there, so the fake clock can advance. Like a channel, a value must be used either
// inside one bubble or outside all bubbles. Correct use causes no reports from the
// race detector, and goleak finds a goroutine that was left waiting.
package collections
