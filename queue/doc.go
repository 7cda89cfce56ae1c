// Package queue provides seven blocking queues. All implement [Blocking], so a
// program can change the kind of queue by changing one constructor.
//
//   - [ArrayBlockingQueue] is a bounded first-in, first-out queue.
//   - [RingQueue] is also bounded and first in, first out. It avoids locking, but its
//     elements cannot be inspected.
//   - [LinkedBlockingQueue] may be unbounded, and grows and shrinks with its length.
//   - [BlockingDeque] is like a linked queue, with puts and takes at both ends.
//   - [PriorityBlockingQueue] returns its least element first.
//   - [DelayQueue] returns each element once it is due.
//   - [SynchronousQueue] has no capacity, so each put waits for a take.
//
// A [KeyedQueue] is a work queue with methods of its own. It keeps the items of each
// key in order, lets the keys take turns, and can merge, delay and retry items.
//
// In this documentation, a put is any call that adds elements, and a take is any
// call that removes and returns them.
//
// In every queue, a put synchronizes before the take that returns its element, and
// a Close synchronizes before each call that fails because of it. A queue must not
// be copied.
//
// # Ending a stream
//
// A producer calls Close when it has finished, or CloseWithError when it has failed.
// A consumer that ranges over TakeEach receives every element, and then the
// producer's error if there was one.
//
// # Waiting for several things
//
// Each of the seven implements [Selectable], whose methods NotEmpty and NotFull return
// channels for a select statement. [TakeAny] takes one element from the first of
// several queues that has one. [TakeBatchWithin] gathers a batch until it is full
// or a time has passed.
//
// # Fairness
//
// Waiting goroutines are served in order. A call that adds an element or makes room
// immediately completes the call that has waited longest, so a newcomer cannot take
// what a waiter was about to get. Calls that were delayed by a slow callback or by
// Snapshot also go before calls that arrive later.
//
// The rule differs when a waiting call has to run a priority queue's comparison or
// a delay queue's due function. Such a call is woken to finish on its own
// goroutine, and an element or a slot is reserved for it in the meantime. By
// default one Try call or DrainTo may use what is reserved, and the waiter then
// remains first in line. Later ones let the waiter finish, and get what it leaves.
// With [aqs.Fair] none may use it. They find the queue empty or full, even if the
// waiter is about to give up.
//
// In the same way, a waiting put of a [KeyedQueue] is woken to run Merge on its own
// goroutine. Meanwhile a TryPut for that key goes ahead of it by default, and finds
// the queue full with [aqs.Fair].
//
// # Callbacks
//
// A comparison, a due function, a Merge function and the match function of RemoveFunc
// run with the queue locked, so they should be quick. They may call methods that only
// read the queue, but a call that would change it panics. If a callback panics, the
// queue keeps its elements and remains usable. That includes those that a PutAll added
// before the one at fault.
package queue
