//go:build race

package aqstest

import (
	"runtime"
	"unsafe"
)

// To the race detector, handing control from one goroutine to the next would order all that
// they do, and no race could be found. So the hand-over is hidden from it. The controller
// is told to come after the goroutines, whose events it reads, but they do not come after it.

func hideFromRace() { runtime.RaceDisable() }
func showToRace()   { runtime.RaceEnable() }

// A raceEdge orders each release before each later acquire.
type raceEdge byte

func (e *raceEdge) release() { runtime.RaceReleaseMerge(unsafe.Pointer(e)) }
func (e *raceEdge) acquire() { runtime.RaceAcquire(unsafe.Pointer(e)) }
