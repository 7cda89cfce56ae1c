package inspect

import (
	"cmp"
	"log"
	"runtime/debug"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/misuse"
	"github.com/collections/collections/internal/watch"
)

const pkg misuse.Package = "inspect"

// Config is the argument of [Enable]. Its zero value only records waits.
//
// Each call of one of its functions runs on a new goroutine with no lock held, so
// calls may overlap, and may block or call Dump. A panic in one is logged and goes no
// further: call os.Exit to end the program.
type Config struct {
	// OnDeadlock is called once for each cycle, as it closes.
	OnDeadlock func(Deadlock)
	// TrackHolds records which goroutine takes each lock, permit and pooled object, and
	// where. That costs a stack trace for each, even if the call does not wait.
	TrackHolds bool
	// StallAfter is how long something may serve none of its waiters before that is a
	// [Stall]. Zero means ten seconds.
	StallAfter time.Duration
	// OnStall is called once for each stall, soon after it has lasted for StallAfter.
	// It is the only field that starts anything in the background: a timer, which
	// belongs to the synctest bubble that Enable is called in, if there is one.
	OnStall func(Stall)
	// OnInversion is called when locks have been taken in an order that could deadlock.
	// It implies TrackHolds. Cycles that consist of the same lines of code are reported
	// once, whichever locks they were about.
	OnInversion func(Inversion)
}

// Enable starts recording, and returns the function that stops it. A goroutine that is
// already asleep is not seen unless it wakes and sleeps again, and a hold that was
// taken earlier has no [Hold]. Enable panics if cfg.StallAfter is negative.
//
// Calls may overlap: recording goes on until each has been disabled, and the functions
// of each Config hear of what is found between its own Enable and disable. Calling
// disable again does nothing. It does not wait for those functions, which may still be
// called for what was found before.
func Enable(cfg Config) (disable func()) {
	if cfg.StallAfter < 0 {
		panic(pkg.Errorf("negative StallAfter: %v", cfg.StallAfter))
	}
	trackHolds := cfg.TrackHolds || cfg.OnInversion != nil
	return watch.Subscribe(watch.Options{
		TrackHolds:  trackHolds,
		StallAfter:  cmp.Or(cfg.StallAfter, defaultStallAfter),
		WantsStalls: trackHolds || cfg.StallAfter != 0 || cfg.OnStall != nil,
		OnCycle: callback("OnDeadlock", cfg.OnDeadlock, func(cycle []watch.View) Deadlock {
			return newTranslator(nil).deadlock(cycle)
		}),
		OnStall: callback("OnStall", cfg.OnStall, func(s watch.Stall) Stall {
			return newTranslator(s.Snapshot).stall(s)
		}),
		OnInversion: callback("OnInversion", cfg.OnInversion, func(found watch.Inversion) Inversion {
			return newTranslator(nil).inversion(found)
		}),
	})
}

// callback returns a function that gives f what has been found, or nil if f is nil.
func callback[Found, Report any](name string, f func(Report), translate func(Found) Report) func(Found) {
	if f == nil {
		return nil
	}
	return func(found Found) {
		defer func() {
			if v := recover(); v != nil {
				log.Printf("inspect: panic in %s: %v\n%s", name, v, debug.Stack())
			}
		}()
		f(translate(found))
	}
}

// Wait is one goroutine's call that has not returned.
type Wait struct {
	// Goroutine is the one that waits.
	Goroutine aqs.GoroutineID
	// On is the name given by aqs.Named or by a Config. Without one it is a kind
	// and an address, such as "ReentrantLock 0xc000012340". The address can be
	// that of a part, such as one end of a queue.
	On string
	// Op is what the call does, such as "write lock" or "take from queue".
	Op string
	// Holders is the lock's owner, or else its readers in ascending order. It is
	// empty for what has no owner, and for a goroutine that waits for a signal.
	// A queue has a holder only in a [Deadlock]: the goroutine in its callback.
	// The waits for one lock share this slice, so copy it before changing it.
	Holders []aqs.GoroutineID
	// Waited is by the clock of the waiter's synctest bubble, if it is in one.
	// It is zero if only one of the waiter and the observer is.
	Waited time.Duration
	// Stack begins at the line that called the library. It has two lines for each
	// frame, like a traceback, and is cut off after about fifty frames.
	Stack string
	// Holds is the holds of the lock, the semaphore or the pool that it waits for, the
	// oldest first. It is empty without [Config.TrackHolds]. In a [Deadlock] it has only
	// those of the next goroutine. Like Holders, the slice is shared.
	Holds []Hold `json:",omitempty"`
	// Detail says how the semaphore, the pool, the full queue or the executor that it
	// waits for stands, such as "3 of 3 objects in use". It is empty for other waits.
	Detail string `json:",omitempty"`
}

// Hold is a lock, some permits or a pooled object that has been taken and not given back.
//
// Any goroutine may release a semaphore or the read lock of an RWMutex. Such a release
// is taken to end the caller's own latest hold, or else the oldest one. A semaphore that
// was made with no permits is taken for a signal, and has no holds.
type Hold struct {
	// Goroutine is the one that took it. It may have handed it to another since.
	Goroutine aqs.GoroutineID
	// Held is the time since then, by the same clock as [Wait.Waited].
	Held time.Duration
	// Stack is where it was taken, in the form of [Wait.Stack]. For a lock that its
	// owner has locked again, it is where the first hold was taken.
	Stack string
	// Exited reports that the goroutine has ended. To find that out, a report that shows
	// a holder that is not waiting stops the program for as long as a goroutine dump takes.
	Exited bool
}

// Deadlock is goroutines that wait for each other.
type Deadlock struct {
	// Cycle has one Wait for each goroutine, beginning with the oldest. Each waits
	// for the next, and the last for the first. The next is among its Holders,
	// unless it is a reader and the next is the writer ahead of it. Of a lock with
	// more than 1,000 read holds, Holders names no goroutine but the next.
	Cycle []Wait
}

// Waits returns the waits that are under way, the longest first. They are not
// all read at one instant. It returns none while recording is off.
func Waits() []Wait {
	r := watch.Active()
	if r == nil {
		return nil
	}
	return newTranslator(r.Snapshot()).allWaits()
}

// Deadlocks returns the cycles that stand now, the oldest first. A goroutine that
// merely waits for a member of a cycle is in [Waits] only. Where several readers
// keep a writer waiting, that writer can be in several cycles.
func Deadlocks() []Deadlock {
	r := watch.Active()
	if r == nil {
		return nil
	}
	return newTranslator(nil).deadlocks(r)
}
