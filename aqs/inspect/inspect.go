package inspect

import (
	"cmp"
	"fmt"
	"log"
	"runtime/debug"
	"slices"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/misuse"
	"github.com/collections/collections/internal/watch"
)

const pkg misuse.Package = "inspect"

// Config is the argument of [Enable]. Its zero value only records.
type Config struct {
	// OnDeadlock is called once for each cycle, as it closes. Each call runs on a
	// new goroutine with no lock held, so calls may overlap, and may block or call
	// Dump. A panic is logged and goes no further: call os.Exit to end the program.
	OnDeadlock func(Deadlock)
}

// Enable starts recording waits, and returns the function that stops it.
// A goroutine that is already asleep is not seen unless it wakes and sleeps again.
//
// Calls may overlap: recording goes on until each has been disabled, and each
// OnDeadlock hears of the cycles that close between its own Enable and disable.
// Calling disable again does nothing. It does not wait for OnDeadlock, which may
// still be called for a cycle that closed before.
func Enable(cfg Config) (disable func()) {
	if cfg.OnDeadlock == nil {
		return watch.Subscribe(nil)
	}
	return watch.Subscribe(func(cycle []watch.View) {
		defer func() {
			if v := recover(); v != nil {
				log.Printf("inspect: panic in OnDeadlock: %v\n%s", v, debug.Stack())
			}
		}()
		cfg.OnDeadlock(Deadlock{Cycle: newTranslator().waits(cycle)})
	})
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
func Waits() []Wait { return newTranslator().allWaits(watch.Active()) }

// Deadlocks returns the cycles that stand now, the oldest first. A goroutine that
// merely waits for a member of a cycle is in [Waits] only. Where several readers
// keep a writer waiting, that writer can be in several cycles.
func Deadlocks() []Deadlock { return newTranslator().deadlocks(watch.Active()) }

// translator puts views into the user's terms. What many views share, it
// translates once.
type translator struct {
	stacks  map[string]string            // by program counters
	holders map[*int64][]aqs.GoroutineID // by first element
}

func newTranslator() translator {
	return translator{stacks: map[string]string{}, holders: map[*int64][]aqs.GoroutineID{}}
}

func (t translator) allWaits(r *watch.Recorder) []Wait {
	if r == nil {
		return nil
	}
	views := r.Waits()
	for i, v := range views {
		// The lock inside a queue is not the user's, and its holder is only passing through.
		if v.Inner {
			views[i].Holders = nil
		}
	}
	waits := t.waits(views)
	slices.SortStableFunc(waits, func(a, b Wait) int { return cmp.Compare(b.Waited, a.Waited) })
	return waits
}

func (t translator) deadlocks(r *watch.Recorder) (found []Deadlock) {
	if r == nil {
		return nil
	}
	for _, cycle := range r.Cycles() {
		found = append(found, Deadlock{Cycle: t.waits(cycle)})
	}
	return found
}

func (t translator) waits(views []watch.View) []Wait {
	waits := make([]Wait, len(views))
	for i, v := range views {
		waits[i] = Wait{
			Goroutine: aqs.GoroutineID(v.Goroutine), On: v.Name, Op: v.Op.Verb,
			Holders: t.ids(v.Holders), Waited: v.Waited, Stack: t.stack(v.Stack),
		}
		if v.Name == "" {
			waits[i].On = fmt.Sprintf("%s %p", v.Op.Kind, v.Lock)
		}
	}
	return waits
}

func (t translator) ids(holders []int64) []aqs.GoroutineID {
	if len(holders) == 0 {
		return nil
	}
	ids := t.holders[&holders[0]]
	if ids == nil {
		ids = make([]aqs.GoroutineID, len(holders))
		for i, g := range holders {
			ids[i] = aqs.GoroutineID(g)
		}
		t.holders[&holders[0]] = ids
	}
	return ids
}
