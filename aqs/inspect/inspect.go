package inspect

import (
	"cmp"
	"log"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/misuse"
	"github.com/collections/collections/internal/watch"
)

const pkg misuse.Package = "inspect"

// Config is the argument of [Enable]. Its zero value only records waits.
//
// Each callback runs on a new goroutine with no lock held, so callbacks may overlap, and
// may block or call Dump. A panic in one is recovered and logged. To end the program,
// call os.Exit.
type Config struct {
	// OnDeadlock is called once for each cycle, as it closes.
	OnDeadlock func(Deadlock)
	// TrackHolds records which goroutine takes each lock, permit and pooled object, and
	// where. That costs a stack trace for each, even if the call does not wait.
	TrackHolds bool
	// StallAfter is how long a lock, a pool or another resource may go without serving a
	// waiter before it is reported as a [Stall]. Zero means ten seconds.
	StallAfter time.Duration
	// OnStall is called once for each stall, soon after it has lasted for StallAfter.
	// It is the only field that starts anything in the background: a timer, which
	// belongs to the synctest bubble that Enable is called in, if there is one.
	OnStall func(Stall)
	// OnInversion is called when locks have been taken in an order that could deadlock.
	// It implies TrackHolds. Cycles that consist of the same lines of code are reported
	// once, even if they involve different locks.
	OnInversion func(Inversion)
}

// Enable starts recording, and returns the function that stops it. A goroutine that is
// already asleep is not seen unless it wakes and sleeps again, and a hold that was
// taken earlier has no [Hold]. Enable panics if cfg.StallAfter is negative.
//
// Calls may overlap: recording goes on until each has been disabled, and the callbacks
// of each Config are told what is found between its own Enable and disable. Calling
// disable again does nothing. It does not wait for the callbacks, which may still be
// called for what was found before.
func Enable(cfg Config) (disable func()) {
	if cfg.StallAfter < 0 {
		panic(pkg.Errorf("negative StallAfter: %v", cfg.StallAfter))
	}
	return watch.Subscribe(watch.Options{
		TrackHolds: cfg.TrackHolds || cfg.OnInversion != nil,
		StallAfter: cmp.Or(cfg.StallAfter, defaultStallAfter),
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
		catch.Run(func() { f(translate(found)) }, func(crash *catch.Crash) {
			if crash != nil && crash.Value != nil {
				log.Printf("inspect: panic in %s: %v\n%s", name, crash.Value, crash.Stack)
			}
		})
	}
}

// Wait is one goroutine's call that has not returned.
type Wait struct {
	// Goroutine is the one that waits.
	Goroutine aqs.GoroutineID
	// On is the name given by aqs.Named or by a Config. A value with no name is
	// shown by its type and address, such as "ReentrantLock 0xc000012340". The address
	// can be that of a part of it, such as one end of a queue.
	On string
	// Op is what the call does, such as "write lock" or "take from queue".
	Op string
	// Holders is the lock's owner, or else its readers in ascending order. It is
	// empty for what has no owner, and for a goroutine that waits for a signal.
	// A queue has a holder only in a [Deadlock]: the goroutine in its callback.
	// The waits for one lock share this slice, so copy it before changing it.
	Holders []aqs.GoroutineID
	// Waited is how long the call has waited. In a synctest bubble it follows the
	// bubble's clock. It is zero if the waiter is in a bubble and the goroutine that
	// asks is not, or the other way round.
	Waited time.Duration
	// Stack begins at the line that called the library. It has two lines for each
	// frame, like a traceback, and is cut off after about fifty frames.
	Stack string
	// Holds lists the holds on the lock, semaphore or pool that the call waits for, the
	// oldest first. It is empty without [Config.TrackHolds]. In a [Deadlock] it has only
	// those of the next goroutine. Like Holders, the slice is shared.
	Holds []Hold `json:",omitempty"`
	// Detail describes the state of the semaphore, pool, full queue or executor that the
	// call waits for, such as "3 of 3 objects in use". For a keyed queue, it names the keys
	// of items that were taken while recording was on, and are not finished. It is empty for
	// other waits.
	Detail string `json:",omitempty"`
}

// Hold is a lock, some permits or a pooled object that has been taken and not given back.
//
// Any goroutine may release a semaphore or the read lock of an RWMutex, so inspection
// has to guess which hold such a release ends. It picks the caller's latest hold, or the
// oldest of all if the caller has none. A semaphore that was made with no permits is
// assumed to be used for signalling, and has no holds.
type Hold struct {
	// Goroutine took the hold. It may since have handed it to another goroutine.
	Goroutine aqs.GoroutineID
	// Held is the time since it was taken, by the same clock as [Wait.Waited].
	Held time.Duration
	// Stack is where it was taken, in the form of [Wait.Stack]. For a lock that its
	// owner has locked again, it is where the first hold was taken.
	Stack string
	// Exited reports that the goroutine has ended. To find that out, a report that shows
	// a holder that is not waiting stops the program for as long as a goroutine dump takes.
	Exited bool
}

// Deadlock is a cycle of goroutines that wait for each other.
type Deadlock struct {
	// Cycle has one Wait for each goroutine, beginning with the oldest. Each waits
	// for the next, and the last for the first. A Wait's Holders include the next
	// goroutine, except where a reader waits for a writer that is queued ahead of it.
	// If a lock has more than 1,000 read holds, Holders names only the next goroutine.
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

// Deadlocks returns the cycles that exist now, the oldest first. A goroutine that
// merely waits for a member of a cycle is in [Waits] only. Where several readers
// keep a writer waiting, that writer can be in several cycles, and only enough of them
// are reported to show each goroutine once. If a member then gives up and a cycle
// remains, the writer is still shown in one, but some of its readers may not be.
func Deadlocks() []Deadlock {
	r := watch.Active()
	if r == nil {
		return nil
	}
	return newTranslator(nil).deadlocks(r)
}
