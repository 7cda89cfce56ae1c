package seam

import "context"

// Parker puts one goroutine to sleep until another wakes it. It holds at most
// one token, so an Unpark that comes first is not lost.
//
// A Parker serves one wait and is then dropped: a channel that was kept for
// reuse could cross the edge of a synctest bubble, which is fatal.
type Parker struct {
	explored exploredToken
	token    chan struct{}
}

// NewParker returns a Parker with no token.
func NewParker() Parker {
	return Parker{token: make(chan struct{}, 1)}
}

// Park takes the token, waiting for it until ctx ends. Callers check again
// what they wait for: the token may be an old one.
func (p *Parker) Park(ctx context.Context) error {
	if exploring && scheduled() {
		return scheduler().Park(ctx, p.explored.flag())
	}
	done := ctx.Done()
	if done == nil {
		<-p.token
		return nil
	}
	select {
	case <-p.token:
		return nil
	case <-done:
		return ctx.Err()
	}
}

// Unpark leaves the token. It never blocks.
func (p *Parker) Unpark() {
	if exploring && scheduled() {
		Step("unpark")
		*p.explored.flag() = true
		return
	}
	select {
	case p.token <- struct{}{}:
	default:
	}
}
