package seam

import "context"

// maxTokens is the most tokens that a Parker is ever owed: one for a wake-up and
// one for a completion.
const maxTokens = 2

// Parker puts one goroutine to sleep until another hands it a token. A token
// that comes first is kept for the next Park.
//
// A Parker holds a channel, so it must not cross the edge of a synctest bubble.
type Parker struct {
	explored exploredTokens
	tokens   chan struct{}
}

// NewParker returns a Parker with no token.
func NewParker() Parker {
	return Parker{tokens: make(chan struct{}, maxTokens)}
}

// Park takes one token, waiting for it until ctx ends.
func (p *Parker) Park(ctx context.Context) error {
	if exploring && scheduled() {
		return scheduler().Park(ctx, p.explored.count())
	}
	done := ctx.Done()
	if done == nil {
		<-p.tokens
		return nil
	}
	select {
	case <-p.tokens:
		return nil
	case <-done:
		return ctx.Err()
	}
}

// TryPark takes one token if there is one, and reports whether it did.
func (p *Parker) TryPark() bool {
	if exploring && scheduled() {
		Step("take a token")
		tokens := p.explored.count()
		had := *tokens > 0
		*tokens = max(*tokens-1, 0)
		return had
	}
	select {
	case <-p.tokens:
		return true
	default:
		return false
	}
}

// Unpark adds a token. It does not block, provided that the Parker holds fewer than two.
func (p *Parker) Unpark() {
	if exploring && scheduled() {
		Step("unpark")
		*p.explored.count()++
		wrote()
		return
	}
	p.tokens <- struct{}{}
}
