package aqs

// An Option configures a [Synchronizer], or a type built on one.
// The zero Option changes nothing.
type Option struct {
	fair  bool
	timed bool
	name  string
}

// Fair serves goroutines strictly in the order of their arrival. Try calls
// respect the queue too. It is slower under contention, because each turn waits
// for a sleeping goroutine to run.
func Fair() Option { return Option{fair: true} }

// Named gives the value a name, which snapshots and package inspect show.
func Named(name string) Option { return Option{name: name} }

// Timed has a queue keep histograms of the time that its calls sleep. It costs a call
// that does not sleep nothing. Other types ignore it.
func Timed() Option { return Option{timed: true} }

// Configure applies opts. Call it before any other use of s.
func (s *Synchronizer) Configure(opts ...Option) {
	for _, opt := range opts {
		s.fair = s.fair || opt.fair
		if opt.name != "" {
			s.name = opt.name
		}
	}
}
