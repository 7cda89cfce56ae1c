//go:build race && !explore

package rwlock

import (
	"runtime"
	"unsafe"
)

// To the race detector, an atomic write synchronizes with each later read of it.
// The state word alone would thus order every reader after the one before, and
// hide their races. So readers hide their atomic writes, and raceEdges states
// the edges that the lock does promise.
//
// A guard may be hidden only if all that it protects is atomic: the detector would
// still check plain memory under it, and report that. For the same reason, every
// access to the nodes of a holdTable is hidden, as their publication is.
//
// The explorer switches goroutines inside atomic operations, which must not be
// hidden either, so its builds go without.

// annotated lets a method that must stay small enough to inline leave out the
// calls below, for which the inliner charges even when they are empty.
const annotated = true

func hideFromRace() { runtime.RaceDisable() }
func showToRace()   { runtime.RaceEnable() }

// raceEdges is two addresses at which the detector collects the past of the
// writers and of the readers that have left.
type raceEdges struct{ writers, readers uint32 }

func (e *raceEdges) beginRead() { runtime.RaceAcquire(unsafe.Pointer(&e.writers)) }
func (e *raceEdges) endRead()   { runtime.RaceReleaseMerge(unsafe.Pointer(&e.readers)) }
func (e *raceEdges) endWrite()  { runtime.RaceRelease(unsafe.Pointer(&e.writers)) }

func (e *raceEdges) beginWrite() {
	runtime.RaceAcquire(unsafe.Pointer(&e.writers))
	runtime.RaceAcquire(unsafe.Pointer(&e.readers))
}
