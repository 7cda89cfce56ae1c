// Package wait is the library's one way to wait.
//
// A call that must sleep gets a [Waiter], and puts a [Node] of it into the [List]
// of each thing that it waits for. Another goroutine then does one of two things:
//
//   - It claims the waiter, finishes the call on its behalf and wakes it. The
//     sleeper has nothing left to do. Queues hand over elements in this way.
//   - It only wakes the waiter, which stays in line and tries again for itself.
//     Locks do that, and so does a queue whose work would run the user's code.
//
// A waiter that gives up unlinks its own nodes. That takes the lists' guards,
// which are never held for long, and no lock that the user's code can hold.
package wait

import (
	"context"
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/watch"
)

// The bits of a waiter's state.
//
// Whoever sets decided has chosen how the call ends, and nobody else can. So of any
// number of claims through any number of lists, and a cancellation, exactly one wins.
//
// Another goroutine that sets either bit then sends exactly one token to the
// parker, and tokens come from nowhere else. So the state tells a waiter how many
// are on their way, and one that is reused gets none that was meant for its last use.
const (
	// woken asks the waiter to try again. Only the waiter clears it, after taking the token.
	woken uint32 = 1 << iota
	// decided is set by a claim, or by the waiter itself when it gives up.
	decided
)

// Waiter is the goroutine side of one call that may sleep. It is part of a [Call].
// Its methods are for the goroutine that makes the call.
type Waiter struct {
	// Err is set by whoever completes the call with a failure.
	Err error
	// ClaimedAt is the node through which the call was claimed.
	ClaimedAt *Node
	// Timed has Park add its sleeps to Slept.
	Timed bool
	Slept Sleep

	state  seam.Uint32
	parker seam.Parker
	record *watch.Wait // nil unless package inspect has seen it sleep
	call   any         // the *Call that contains it; a List serves every type of Call
	next   *Waiter     // in a Batch
}

// Sleep is the time that a call has slept.
type Sleep struct {
	Ever  bool // it has slept at all, even if the clock did not move
	Total time.Duration
}

// Add counts other too.
func (s *Sleep) Add(other Sleep) { s.Ever, s.Total = s.Ever || other.Ever, s.Total+other.Total }

// Park is the one place where the library sleeps. It returns true once another
// goroutine has completed the call, and false if w was only woken. If ctx ends
// first, it returns ctx.Err(), and w can still be claimed until Cancel is called.
func (w *Waiter) Park(ctx context.Context, source watch.Source) (completed bool, err error) {
	if recorder := watch.Active(); recorder != nil {
		w.recordSleep(recorder, source.Subject(ctx))
	}
	if w.Timed && !w.Decided() {
		since := seam.Clock()
		err = w.parker.Park(ctx)
		w.Slept.Add(Sleep{true, seam.Clock() - since})
	} else {
		err = w.parker.Park(ctx)
	}
	step.Woken()
	if err != nil {
		w.record.SetGaveUp(true)
		return false, err
	}
	state := w.state.Load()
	if state != decided {
		state = w.state.And(^woken)
	}
	if state == decided|woken {
		w.takeToken() // the first token may have been the wake-up's, with the result still to come
	}
	return state&decided != 0, nil
}

// Await sleeps until the call has been completed, and returns its Err. If ctx ends first,
// it cancels the call, has withdraw take it out of line, and returns ctx.Err().
//
// Each time that w is only woken, Await calls retry, unless that is nil. retry reports
// whether it has finished the call itself. It may fail, but only with ctx.Err().
func (w *Waiter) Await(ctx context.Context, source watch.Source, retry func() (bool, error), withdraw func()) error {
	for {
		completed, err := w.Park(ctx, source)
		if !completed && err == nil && retry != nil {
			completed, err = retry()
		}
		if completed {
			return w.Err
		}
		if err != nil {
			if !w.Cancel() {
				return w.Err // a claim came first, and its result would be lost
			}
			withdraw()
			return err
		}
	}
}

// Cancel ends the call unless another goroutine has claimed it. In that case it
// waits for the completion, which is a few instructions away, and reports false.
func (w *Waiter) Cancel() bool {
	state := w.state.Or(decided)
	if state&decided == 0 {
		return true
	}
	w.record.SetGaveUp(false)
	w.takeToken()
	if state&woken != 0 {
		w.takeToken()
		w.state.Store(decided)
	}
	return false
}

// Decided reports whether the call has been claimed or cancelled.
func (w *Waiter) Decided() bool { return w.state.Load()&decided != 0 }

// Trying tells inspection that w is awake, and may become the holder of a lock.
func (w *Waiter) Trying() { w.record.Try() }

// EndRecord tells inspection that the wait is over. Free does that too.
func (w *Waiter) EndRecord() {
	if w.record != nil {
		w.record.End()
		w.record = nil
	}
}

func (w *Waiter) recordSleep(recorder *watch.Recorder, subject watch.Subject) {
	subject.Goroutine = seam.GoroutineID()
	w.record = recorder.Sleep(w.record, subject)
}

func (w *Waiter) takeToken() {
	_ = w.parker.Park(context.Background()) // fails only if its context ends
}

// decide reports whether the caller is the one that chooses how the call ends.
func (w *Waiter) decide() bool { return w.state.Or(decided)&decided == 0 }

// Wakeup is a token that is owed to a waiter. The zero value is owed to nobody.
type Wakeup struct{ waiter *Waiter }

// Send delivers the token. It is best called with no guard held, because waking
// a goroutine can take a system call.
func (u Wakeup) Send() {
	if u.waiter != nil {
		u.waiter.parker.Unpark()
	}
}

// Batch is waiters that have been claimed, and whose calls the claimer is
// completing. The zero value is empty.
type Batch struct{ first, last *Waiter }

func (b *Batch) add(w *Waiter) {
	if b.first == nil {
		b.first = w
	} else {
		b.last.next = w
	}
	b.last = w
}

// Take empties b and returns what it held. It lets a Batch that a lock guards be
// woken after the unlock.
func (b *Batch) Take() (taken Batch) {
	if b.first != nil {
		taken, *b = *b, taken
	}
	return taken
}

// Wake lets the calls return, in the order of their claims. Their results must be
// in place. None of the user's code may run between a claim and its Wake, because a
// claimed waiter cannot give up.
func (b Batch) Wake() {
	for w := b.first; w != nil; {
		next := w.next // w may be reused as soon as it has its token
		w.next = nil
		w.parker.Unpark()
		w = next
	}
}
