package watch

import "context"

// Op is a waiting call in the user's terms.
type Op struct {
	Verb string // what the call does, such as "put into queue"
	Kind string // the type that it was made on, such as "RingQueue"
}

// Source describes a wait. It is asked only while recording is on.
type Source interface {
	// Subject describes the wait of a call that was given ctx. It need not set Goroutine.
	Subject(ctx context.Context) Subject
}

// Site is the Source of waits that are all alike, for something that has no holder.
type Site struct {
	Op       Op
	Name     string
	Resource Resource // nil if the waits cannot stall
}

// Subject implements Source.
func (s *Site) Subject(context.Context) Subject {
	return Subject{Op: s.Op, Name: s.Name, Lock: s, Resource: s.Resource}
}

// Writer implements Lock.
func (*Site) Writer() int64 { return 0 }

// Describer is implemented by the hooks of the library's own synchronizers.
type Describer interface {
	WatchedOp() Op
}

// Detailer is implemented by a Describer that has more to say, such as its Resource.
type Detailer interface {
	// AddDetails completes the Subject that the Synchronizer has made for a wait.
	AddDetails(s Subject) Subject
}

// Within returns the context for a wait in a lock or a condition that is inside
// another type, so that it is reported as op. While recording is off, that is ctx itself.
func Within(ctx context.Context, op Op) context.Context {
	if !Recording(Waits) {
		return ctx
	}
	return &outerCall{ctx, op}
}

// OuterOp returns the op that ctx has from Within, if it came from there.
func OuterOp(ctx context.Context) (op Op, ok bool) {
	if call, ok := ctx.(*outerCall); ok {
		return call.op, true
	}
	return Op{}, false
}

type outerCall struct {
	context.Context
	op Op
}
