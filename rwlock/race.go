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
// Nothing that takes a guard may be hidden: the detector would still check the
// memory under it, and report that.
//
// The explorer switches goroutines inside atomic operations, which must not be
// hidden either, so its builds go without.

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
