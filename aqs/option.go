package aqs

import (
	"cmp"

	"github.com/collections/collections/internal/option"
)

// An Option configures a [Synchronizer], or a type built on one.
// The zero Option changes nothing.
type Option struct {
	settings
}

// settings holds what an Option asks for, where the library's other packages can read it too.
type settings = option.Hidden

// Fair returns an option that serves goroutines strictly in order of arrival. Try
// calls do not overtake waiters either. Fair mode is slower under contention,
// because each handover has to wait for a sleeping goroutine to wake up.
func Fair() Option { return Option{option.Hide(option.Settings{Fair: true})} }

// Named returns an option that gives a value a name. The name appears in snapshots
// and in the reports of package inspect.
func Named(name string) Option { return Option{option.Hide(option.Settings{Name: name})} }

// Timed returns an option that makes a queue record how long its calls sleep. The
// queue's WaitTimes method returns the histograms. The option adds no cost to calls
// that do not sleep. Types other than queues ignore it.
func Timed() Option { return Option{option.Hide(option.Settings{Timed: true})} }

// Configure applies opts to s. It must be called before any other use of s.
func (s *Synchronizer) Configure(opts ...Option) {
	merged := option.Merge(opts)
	s.fair, s.name = s.fair || merged.Fair, cmp.Or(merged.Name, s.name)
}
