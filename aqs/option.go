package aqs

// An Option configures a [Synchronizer], or a type built on one.
// The zero Option changes nothing.
type Option struct {
	fair  bool
	timed bool
	name  string
}

// Fair returns an option that serves goroutines strictly in order of arrival. Try
// calls do not overtake waiters either. Fair mode is slower under contention,
// because each handover has to wait for a sleeping goroutine to wake up.
func Fair() Option { return Option{fair: true} }

// Named returns an option that gives a value a name. The name appears in snapshots
// and in the reports of package inspect.
func Named(name string) Option { return Option{name: name} }

// Timed returns an option that makes a queue record how long its calls sleep. The
// queue's WaitTimes method returns the histograms. The option adds no cost to calls
// that do not sleep. Types other than queues ignore it.
func Timed() Option { return Option{timed: true} }

// Configure applies opts to s. It must be called before any other use of s.
func (s *Synchronizer) Configure(opts ...Option) {
	for _, opt := range opts {
		s.fair = s.fair || opt.fair
		if opt.name != "" {
			s.name = opt.name
		}
	}
}
