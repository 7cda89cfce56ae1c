//go:build explore

package explore

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// option is one way to go on. The first of a list is always free.
type option struct {
	actor  int // a thread if positive, an event if negative, and zero for a plain choice
	cost   int // in preemptions
	thread *thread
	event  *event
}

// chooser is a search strategy. It answers with an index into options.
type chooser interface {
	choose(options []option) int
}

// exhaustive visits, depth first, every schedule within a bound on preemptions.
// Each run repeats a prefix of the last one.
type exhaustive struct {
	bound int
	path  []branch
	depth int
	spent int
	// diverged is set if a repeated prefix offered other options than before.
	diverged bool
}

type branch struct{ taken, affordable int }

func (e *exhaustive) choose(options []option) int {
	affordable := 0 // options come in order of cost
	for affordable < len(options) && e.spent+options[affordable].cost <= e.bound {
		affordable++
	}
	if e.depth == len(e.path) {
		e.path = append(e.path, branch{affordable: affordable})
	}
	b := e.path[e.depth]
	e.depth++
	if b.affordable != affordable {
		e.diverged = true
		return 0
	}
	e.spent += options[b.taken].cost
	return b.taken
}

// advance moves to the next schedule, and reports false if there is none.
func (e *exhaustive) advance() bool {
	e.depth, e.spent = 0, 0
	for ; len(e.path) > 0; e.path = e.path[:len(e.path)-1] {
		b := &e.path[len(e.path)-1]
		if b.taken++; b.taken < b.affordable {
			return true
		}
	}
	return false
}

// prioritized is one run of PCT (probabilistic concurrency testing): the actor
// with the highest random priority always runs, and at a few random moments it
// drops to the bottom.
type prioritized struct {
	rand     *rand.Rand
	priority map[int]float64
	drops    map[int]bool
	choices  int
}

// newPrioritized expects a run of about the given number of choices.
func newPrioritized(rnd *rand.Rand, length int) *prioritized {
	const maxDrops = 5
	p := &prioritized{rand: rnd, priority: map[int]float64{}, drops: map[int]bool{}}
	for range 1 + rnd.IntN(maxDrops) {
		p.drops[rnd.IntN(length+1)] = true
	}
	return p
}

func (p *prioritized) choose(options []option) int {
	p.choices++
	if options[0].actor == 0 {
		return p.rand.IntN(len(options))
	}
	best := 0
	for i, o := range options {
		if _, known := p.priority[o.actor]; !known {
			p.priority[o.actor] = p.rand.Float64()
		}
		if p.priority[o.actor] > p.priority[options[best].actor] {
			best = i
		}
	}
	if p.drops[p.choices-1] {
		p.priority[options[best].actor] = -float64(p.choices)
	}
	return best
}

// recorded repeats the choices in a token.
type recorded struct {
	answers map[int]int
	asked   int
	invalid bool
}

func (c *recorded) choose(options []option) int {
	i := c.answers[c.asked]
	c.asked++
	if i < 0 || i >= len(options) {
		c.invalid = true
		return 0
	}
	return i
}

// token lists the choices that were not the first option, as in "s-4.1-17.2". It
// begins with "w" instead if goroutines could switch after writes.
func (r *run) token() string {
	var b strings.Builder
	if r.afterWrites {
		b.WriteString("w")
	} else {
		b.WriteString("s")
	}
	for position, answer := range r.choices {
		if answer != 0 {
			fmt.Fprintf(&b, "-%d.%d", position, answer)
		}
	}
	return b.String()
}

// replay runs the schedule that token names, with a trace.
func replay(body func(*Scenario), token string) (*run, error) {
	c := &recorded{answers: map[int]int{}}
	parts := strings.Split(token, "-")
	for _, part := range parts[1:] {
		var position, answer int
		if _, err := fmt.Sscanf(part, "%d.%d", &position, &answer); err != nil {
			return nil, fmt.Errorf("explore: bad replay token %q: %w", token, err)
		}
		c.answers[position] = answer
	}
	r := execute(body, c, parts[0] == "w", true)
	if c.invalid || r.token() != token {
		return nil, fmt.Errorf("explore: the token %q does not fit this scenario", token)
	}
	return r, nil
}
